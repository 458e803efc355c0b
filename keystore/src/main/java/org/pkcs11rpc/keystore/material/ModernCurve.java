package org.pkcs11rpc.keystore.material;

import java.security.spec.NamedParameterSpec;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.stream.Stream;
import org.bouncycastle.asn1.ASN1ObjectIdentifier;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.MechanismType;
import org.pkcs11rpc.rpc.types.Parameter;

/** The Edwards curves of RFC 8032 and the Montgomery curves of RFC 7748. */
public enum ModernCurve implements KeyShape {
    ED25519("Ed25519", "1.3.101.112", 32, "edwards25519 1.3.6.1.4.1.11591.15.1"),
    ED448("Ed448", "1.3.101.113", 57, "edwards448"),
    X25519("X25519", "1.3.101.110", 32, "curve25519 1.3.6.1.4.1.3029.1.5.1"),
    X448("X448", "1.3.101.111", 56, "curve448");

    private final String jcaName;
    private final String oid;
    private final int bytes;
    private final String otherNames;

    ModernCurve(String jcaName, String oid, int bytes, String otherNames) {
        this.jcaName = jcaName;
        this.oid = oid;
        this.bytes = bytes;
        this.otherNames = otherNames;
    }

    /** By its name in the JCA or in PKCS#11, or by a dotted OID, OpenPGP's included. */
    public static Optional<ModernCurve> named(String name) {
        return Stream.of(values()).filter(curve -> curve.isCalled(name)).findFirst();
    }

    private boolean isCalled(String name) {
        return name.equalsIgnoreCase(jcaName)
                || name.equals(oid)
                || List.of(otherNames.split(" ")).contains(name.toLowerCase(Locale.ROOT));
    }

    public boolean isEdwards() {
        return this == ED25519 || this == ED448;
    }

    @Override
    public String algorithm() {
        return isEdwards() ? "EdDSA" : "XDH";
    }

    /** The ways to sign on an Edwards curve, best first. PKCS#11 wants a parameter for Ed448, which some modules refuse. */
    public List<Mechanism> signingMechanisms() {
        Mechanism plain = Mechanism.of(MechanismType.EDDSA);
        return this == ED448
                ? List.of(new Mechanism(MechanismType.EDDSA, new Parameter.PureEdDsa()), plain)
                : List.of(plain);
    }

    public ASN1ObjectIdentifier oid() {
        return new ASN1ObjectIdentifier(oid);
    }

    public NamedParameterSpec spec() {
        return new NamedParameterSpec(jcaName);
    }

    /** The length of a public or a private key. */
    public int bytes() {
        return bytes;
    }

    @Override
    public String toString() {
        return jcaName;
    }
}
