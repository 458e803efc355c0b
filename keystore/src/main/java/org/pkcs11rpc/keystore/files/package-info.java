/** Text and PEM files, however an editor saved them. */
@NullMarked
package org.pkcs11rpc.keystore.files;

import org.jspecify.annotations.NullMarked;
