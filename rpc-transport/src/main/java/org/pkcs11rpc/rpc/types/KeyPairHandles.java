package org.pkcs11rpc.rpc.types;

/** The two objects that {@code C_GenerateKeyPair} makes. */
public record KeyPairHandles(ObjectHandle publicKey, ObjectHandle privateKey) {}
