package org.pkcs11rpc.rpc.types;

/**
 * The result of {@code C_DeriveKey2}.
 *
 * @param output what the module wrote into the parameter: a Kyber ciphertext, a BTC chain code, or nothing
 */
public record DerivedKey(ObjectHandle key, Bytes output) {}
