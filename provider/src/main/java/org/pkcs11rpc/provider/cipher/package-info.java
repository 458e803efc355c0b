/**
 * AES and RSA ciphers. {@code CipherEngine} keeps the JCA's contract. A {@code Mode} turns a key and parameters into a
 * {@code Scheme}, which gives one {@code Operation} for each message.
 */
@NullMarked
package org.pkcs11rpc.provider.cipher;

import org.jspecify.annotations.NullMarked;
