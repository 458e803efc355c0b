package org.pkcs11rpc.rpc.types;

/** A {@code CK_SESSION_HANDLE}. It is valid only on the connection that opened it. */
public record SessionHandle(long value) {}
