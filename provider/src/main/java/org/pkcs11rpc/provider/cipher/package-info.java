/**
 * AES and RSA ciphers. {@code CipherEngine} implements {@code CipherSpi}. A {@code Mode} turns a key and parameters
 * into a {@code KeyedCipher}, which creates one {@code CipherOperation} for each message.
 */
@NullMarked
package org.pkcs11rpc.provider.cipher;

import org.jspecify.annotations.NullMarked;
