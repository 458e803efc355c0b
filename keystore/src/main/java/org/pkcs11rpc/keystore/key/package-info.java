/** Keys on a token, and the operations that engines ask of them. Each operation is one self-contained job. */
@NullMarked
package org.pkcs11rpc.keystore.key;

import org.jspecify.annotations.NullMarked;
