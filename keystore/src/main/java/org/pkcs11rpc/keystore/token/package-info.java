/** Tokens that run self-contained jobs, and recover beneath them. */
@NullMarked
package org.pkcs11rpc.keystore.token;

import org.jspecify.annotations.NullMarked;
