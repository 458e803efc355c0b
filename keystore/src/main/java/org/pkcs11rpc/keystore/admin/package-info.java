/** What the command line needs beyond the JCA. */
@NullMarked
package org.pkcs11rpc.keystore.admin;

import org.jspecify.annotations.NullMarked;
