package org.pkcs11rpc.keystore.keytype;

import java.util.List;
import java.util.Set;
import org.bouncycastle.crypto.params.X25519PrivateKeyParameters;
import org.bouncycastle.crypto.params.X448PrivateKeyParameters;
import org.bouncycastle.math.ec.rfc7748.X25519;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.MechanismType;
import org.pkcs11rpc.rpc.types.Parameter;

/** The Montgomery curves of RFC 7748. */
public enum XdhKeyType implements CfrgCurve {
    X25519("X25519 1.3.101.110 curve25519 1.3.6.1.4.1.3029.1.5.1", 32),
    X448("X448 1.3.101.111 curve448", 56);

    private final String names;
    private final int bytes;

    XdhKeyType(String names, int bytes) {
        this.names = names;
        this.bytes = bytes;
    }

    @Override
    public List<String> names() {
        return List.of(names.split(" "));
    }

    @Override
    public int bytes() {
        return bytes;
    }

    @Override
    public String toString() {
        return describe();
    }

    @Override
    public byte[] publicValueOf(byte[] secret) {
        return this == X25519
                ? new X25519PrivateKeyParameters(secret).generatePublicKey().getEncoded()
                : new X448PrivateKeyParameters(secret).generatePublicKey().getEncoded();
    }

    @Override
    public String algorithm() {
        return "XDH";
    }

    @Override
    public long code() {
        return KeyTypes.MONTGOMERY;
    }

    @Override
    public Set<AttributeType<Boolean>> uses() {
        return Set.of(AttributeType.DERIVE);
    }

    @Override
    public MechanismType generator() {
        return MechanismType.EC_MONTGOMERY_KEY_PAIR_GEN;
    }

    @Override
    public List<Probe> probes() {
        byte[] base = new byte[bytes];
        base[0] = (byte) (this == X25519 ? 9 : 5); // RFC 7748 section 4
        return List.of(Probe.agreement(
                this, new Mechanism(MechanismType.ECDH1_DERIVE, new Parameter.Ecdh(Bytes.of(base))), bytes));
    }

    @Override
    public <R> R accept(Visitor<R> visitor) {
        return visitor.xdh(this);
    }

    @Override
    public List<String> signatureAlgorithms() {
        return List.of();
    }
}
