package org.pkcs11rpc.keystore.keytype;

import java.io.Serial;
import java.security.PublicKey;
import java.security.spec.AlgorithmParameterSpec;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** An ML-DSA public key, for a JVM in which no provider has one. */
final class MlDsaPublicKey implements PublicKey {
    @Serial
    private static final long serialVersionUID = 1;

    private final MlDsaKeyType type;
    private final byte[] encoded;

    MlDsaPublicKey(MlDsaKeyType type, byte[] encoded) {
        this.type = type;
        this.encoded = encoded;
    }

    @Override
    public String getAlgorithm() {
        return type.algorithm();
    }

    @Override
    public String getFormat() {
        return "X.509";
    }

    @Override
    public byte[] getEncoded() {
        return encoded.clone();
    }

    /** Overrides the method that {@code PublicKey} has from JDK 22. */
    @SuppressWarnings("MissingOverride")
    public AlgorithmParameterSpec getParams() {
        return type.spec();
    }

    @Override
    public boolean equals(@Nullable Object other) {
        return other instanceof MlDsaPublicKey key && Arrays.equals(encoded, key.encoded);
    }

    @Override
    public int hashCode() {
        return Arrays.hashCode(encoded);
    }

    @Override
    public String toString() {
        return type + " public key";
    }
}
