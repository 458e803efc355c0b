package org.pkcs11rpc.provider.generator;

import java.security.GeneralSecurityException;
import java.security.InvalidKeyException;
import java.security.Key;
import java.security.KeyFactorySpi;
import java.security.PrivateKey;
import java.security.PublicKey;
import java.security.spec.InvalidKeySpecException;
import java.security.spec.KeySpec;
import java.security.spec.PKCS8EncodedKeySpec;
import java.security.spec.X509EncodedKeySpec;
import java.util.Arrays;
import java.util.List;
import org.bouncycastle.asn1.x509.SubjectPublicKeyInfo;
import org.pkcs11rpc.keystore.keytype.MlDsaKeyType;
import org.pkcs11rpc.keystore.keytype.SoftwareKey;

/** Reads software ML-DSA keys. The JDK has no such factory before release 24, and 25 cannot read a seed. */
final class MlDsaKeyReader extends KeyFactorySpi {
    private final List<MlDsaKeyType> types;

    MlDsaKeyReader(List<MlDsaKeyType> types) {
        this.types = types;
    }

    @Override
    protected PublicKey engineGeneratePublic(KeySpec spec) throws InvalidKeySpecException {
        if (!(spec instanceof X509EncodedKeySpec x509)) {
            throw new InvalidKeySpecException("An ML-DSA public key needs an X509EncodedKeySpec");
        }
        try {
            SubjectPublicKeyInfo info = SubjectPublicKeyInfo.getInstance(x509.getEncoded());
            MlDsaKeyType type =
                    MlDsaKeyType.of(info.getAlgorithm()).filter(types::contains).orElseThrow(this::wrongType);
            return type.publicKey(info.getPublicKeyData().getOctets());
        } catch (GeneralSecurityException | RuntimeException e) {
            throw new InvalidKeySpecException("This public key cannot be read. " + e.getMessage(), e);
        }
    }

    @Override
    protected PrivateKey engineGeneratePrivate(KeySpec spec) throws InvalidKeySpecException {
        if (!(spec instanceof PKCS8EncodedKeySpec pkcs8)) {
            throw new InvalidKeySpecException("An ML-DSA private key needs a PKCS8EncodedKeySpec");
        }
        PrivateKey key = new EncodedKey(pkcs8);
        try {
            checkPrivate(key);
            return key;
        } catch (InvalidKeyException e) {
            throw new InvalidKeySpecException(e.getMessage(), e);
        }
    }

    @Override
    protected <T extends KeySpec> T engineGetKeySpec(Key key, Class<T> type) throws InvalidKeySpecException {
        Key checked;
        try {
            checked = engineTranslateKey(key);
        } catch (InvalidKeyException e) {
            throw new InvalidKeySpecException(e.getMessage(), e);
        }
        byte[] encoded = checked.getEncoded();
        KeySpec spec =
                checked instanceof PublicKey ? new X509EncodedKeySpec(encoded) : new PKCS8EncodedKeySpec(encoded);
        Arrays.fill(encoded, (byte) 0);
        if (!type.isInstance(spec)) {
            throw new InvalidKeySpecException(
                    "This key has only a " + spec.getClass().getSimpleName());
        }
        return type.cast(spec);
    }

    @Override
    protected Key engineTranslateKey(Key key) throws InvalidKeyException {
        if (key instanceof PrivateKey privateKey) {
            checkPrivate(privateKey);
            return key;
        } else if (!(key instanceof PublicKey) || key.getEncoded() == null) {
            throw wrongType();
        }
        try {
            return engineGeneratePublic(new X509EncodedKeySpec(key.getEncoded()));
        } catch (InvalidKeySpecException e) {
            throw new InvalidKeyException(e.getMessage(), e);
        }
    }

    private void checkPrivate(PrivateKey key) throws InvalidKeyException {
        try (SoftwareKey material = SoftwareKey.of(key)) {
            if (!(material.keyType() instanceof MlDsaKeyType type && types.contains(type))) {
                throw wrongType();
            }
        }
    }

    private InvalidKeyException wrongType() {
        return new InvalidKeyException("This factory takes only keys of " + types);
    }

    /** A private key on its way to the token. Applications never get one. */
    @SuppressWarnings("serial")
    private record EncodedKey(PKCS8EncodedKeySpec spec) implements PrivateKey {
        @Override
        public String getAlgorithm() {
            return "ML-DSA";
        }

        @Override
        public String getFormat() {
            return spec.getFormat();
        }

        @Override
        public byte[] getEncoded() {
            return spec.getEncoded();
        }
    }
}
