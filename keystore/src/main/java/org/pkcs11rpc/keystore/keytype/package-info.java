/** One class for each key type, with all that differs by type. Nothing here does I/O. */
@NullMarked
package org.pkcs11rpc.keystore.keytype;

import org.jspecify.annotations.NullMarked;
