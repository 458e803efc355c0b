/** HMAC and AES-CMAC, computed on the token. */
@NullMarked
package org.pkcs11rpc.provider.mac;

import org.jspecify.annotations.NullMarked;
