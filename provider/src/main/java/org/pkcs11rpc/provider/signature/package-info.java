/** Signatures: hashed in the JVM, made on the token by whichever mechanism it has, and verified in the JVM. */
@NullMarked
package org.pkcs11rpc.provider.signature;

import org.jspecify.annotations.NullMarked;
