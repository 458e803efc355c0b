/** Servers whose TLS key is in a token. */
@NullMarked
package org.pkcs11rpc.examples;

import org.jspecify.annotations.NullMarked;
