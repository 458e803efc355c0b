package org.pkcs11rpc.provider.cipher;

import javax.crypto.SecretKey;

/** Shares the caller's array. A {@code SecretKeySpec} would keep a copy that cannot be wiped. */
final class WipeableSecret implements SecretKey {
    private static final long serialVersionUID = 1L;

    private final String algorithm;
    private final transient byte[] value;

    WipeableSecret(String algorithm, byte[] value) {
        this.algorithm = algorithm;
        this.value = value;
    }

    @Override
    public String getAlgorithm() {
        return algorithm;
    }

    @Override
    public String getFormat() {
        return "RAW";
    }

    @Override
    public byte[] getEncoded() {
        return value.clone();
    }
}
