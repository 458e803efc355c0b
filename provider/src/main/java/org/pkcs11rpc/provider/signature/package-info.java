/** Signatures. The JVM hashes where it can, the token signs with a mechanism that it has, and the JVM verifies. */
@NullMarked
package org.pkcs11rpc.provider.signature;

import org.jspecify.annotations.NullMarked;
