/** Key agreement: the peer's key is validated in the JVM, and the secret is derived on the token. */
@NullMarked
package org.pkcs11rpc.provider.agreement;

import org.jspecify.annotations.NullMarked;
