/**
 * AES and RSA ciphers. {@code CipherEngine} keeps the JCA's contract. A {@code Mode} turns a key and parameters into a
 * {@code KeyedCipher}, which gives one {@code CipherOperation} for each message.
 */
@NullMarked
package org.pkcs11rpc.provider.cipher;

import org.jspecify.annotations.NullMarked;
