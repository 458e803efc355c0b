/** The security provider. */
@NullMarked
package org.pkcs11rpc.provider;

import org.jspecify.annotations.NullMarked;
