package org.pkcs11rpc.keystore.keytype;

import java.math.BigInteger;
import java.security.GeneralSecurityException;
import java.security.Key;
import java.security.KeyFactory;
import java.security.PublicKey;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import javax.crypto.interfaces.DHKey;
import javax.crypto.interfaces.DHPrivateKey;
import javax.crypto.interfaces.DHPublicKey;
import javax.crypto.spec.DHPublicKeySpec;
import org.bouncycastle.asn1.pkcs.PrivateKeyInfo;
import org.bouncycastle.util.BigIntegers;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.MechanismType;
import org.pkcs11rpc.rpc.types.ObjectClass;
import org.pkcs11rpc.rpc.types.Template;

/** Finite-field Diffie-Hellman in one group. */
public record DhKeyType(BigInteger prime, BigInteger base) implements KeyPairType {
    /** The length of a shared secret. */
    public int bytes() {
        return (prime.bitLength() + 7) / 8;
    }

    @Override
    public String algorithm() {
        return "DH";
    }

    @Override
    public String describe() {
        return "DH " + prime.bitLength();
    }

    @Override
    public long code() {
        return KeyTypes.DH;
    }

    @Override
    public Set<AttributeType<Boolean>> uses() {
        return Set.of(AttributeType.DERIVE);
    }

    @Override
    public MechanismType generator() {
        return MechanismType.DH_PKCS_KEY_PAIR_GEN;
    }

    @Override
    public List<Probe> probes() {
        return List.of(Probe.agreement(
                this, Mechanism.of(MechanismType.DH_PKCS_DERIVE, BigIntegers.asUnsignedByteArray(base)), bytes()));
    }

    @Override
    public <R> R accept(Visitor<R> visitor) {
        return visitor.dh(this);
    }

    @Override
    public Template domain() {
        return Template.EMPTY
                .with(AttributeType.PRIME, BigIntegerAttributes.of(prime))
                .with(AttributeType.BASE, BigIntegerAttributes.of(base));
    }

    @Override
    public List<Template> publicValueForms(Bytes value) {
        return List.of(Template.EMPTY.with(AttributeType.VALUE, value));
    }

    @Override
    public PublicKey publicKey(byte[] value) throws GeneralSecurityException {
        return KeyFactory.getInstance("DH").generatePublic(new DHPublicKeySpec(new BigInteger(1, value), prime, base));
    }

    /** Ignores private keys, because openCryptoki puts a wrong value in their {@code CKA_PUBLIC_KEY_INFO}. */
    @Override
    public Optional<PublicKey> publicKeyIn(Template object) throws GeneralSecurityException {
        return object.get(AttributeType.CLASS).equals(Optional.of(ObjectClass.PUBLIC_KEY.code()))
                ? Optional.of(
                        publicKey(object.get(AttributeType.VALUE).orElseThrow().toArray()))
                : Optional.empty();
    }

    @Override
    public List<String> signatureAlgorithms() {
        return List.of();
    }

    static final class Row implements KeyTypes.Recognizer {
        @Override
        public Optional<KeyPairType> ofObject(long code, Template object) {
            if (code != KeyTypes.DH) {
                return Optional.empty();
            }
            return BigIntegerAttributes.get(object, AttributeType.PRIME)
                    .flatMap(prime -> BigIntegerAttributes.get(object, AttributeType.BASE)
                            .map(base -> new DhKeyType(prime, base)));
        }

        @Override
        public Optional<KeyPairType> ofPublicKey(PublicKey key) {
            return key instanceof DHPublicKey dh ? Optional.of(of(dh)) : Optional.empty();
        }

        @Override
        public Optional<SoftwareKey> ofPrivateKey(Key key, PrivateKeyInfo encoded) throws GeneralSecurityException {
            if (!(key instanceof DHPrivateKey dh)) {
                return Optional.empty();
            }
            DhKeyType group = of(dh);
            return Optional.of(SoftwareKey.of(
                    group,
                    group.base.modPow(dh.getX(), group.prime).toByteArray(),
                    Template.EMPTY.with(AttributeType.VALUE, BigIntegerAttributes.of(dh.getX()))));
        }

        @Override
        public Optional<KeyPairType> named(String algorithm) {
            return algorithm.matches("(?i)DH|DiffieHellman")
                    ? Optional.of(new DhKeyType(BigInteger.ONE, BigInteger.ONE))
                    : Optional.empty();
        }

        @Override
        public Optional<Bytes> valueOf(PublicKey key) {
            return key instanceof DHPublicKey dh ? Optional.of(BigIntegerAttributes.of(dh.getY())) : Optional.empty();
        }

        private static DhKeyType of(DHKey key) {
            return new DhKeyType(key.getParams().getP(), key.getParams().getG());
        }
    }
}
