package org.pkcs11rpc.keystore.material;

import java.math.BigInteger;
import java.security.AlgorithmParameters;
import java.security.GeneralSecurityException;
import java.security.spec.ECFieldFp;
import java.security.spec.ECGenParameterSpec;
import java.security.spec.ECParameterSpec;
import java.security.spec.ECPoint;
import java.security.spec.EllipticCurve;
import java.util.Enumeration;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import org.bouncycastle.asn1.ASN1ObjectIdentifier;
import org.bouncycastle.asn1.x9.ECNamedCurveTable;
import org.bouncycastle.asn1.x9.X9ECParameters;
import org.bouncycastle.crypto.ec.CustomNamedCurves;
import org.bouncycastle.math.ec.ECAlgorithms;
import org.jspecify.annotations.Nullable;

/** A named Weierstrass curve: NIST, SEC, Brainpool or any other that Bouncy Castle knows. */
public final class Curve implements KeyShape {
    private static final Map<ASN1ObjectIdentifier, Curve> KNOWN = new ConcurrentHashMap<>();

    private final ASN1ObjectIdentifier oid;
    private final X9ECParameters domain;
    private final ECParameterSpec spec;

    private Curve(ASN1ObjectIdentifier oid, X9ECParameters domain) {
        this.oid = oid;
        this.domain = domain;
        this.spec = specOf(oid, domain);
    }

    public static Optional<Curve> of(ASN1ObjectIdentifier oid) {
        return Optional.ofNullable(KNOWN.computeIfAbsent(oid, Curve::create));
    }

    /** By any usual name, such as {@code secp256r1}, {@code prime256v1} or {@code NIST P-256}, or by a dotted OID. */
    public static Optional<Curve> named(String name) {
        ASN1ObjectIdentifier oid = ASN1ObjectIdentifier.tryFromID(name);
        return Optional.ofNullable(
                        oid != null ? oid : ECNamedCurveTable.getOID(name.replaceFirst("^(NIST|X9\\.62) ", "")))
                .flatMap(Curve::of);
    }

    public static Optional<Curve> of(ECParameterSpec spec) {
        try {
            AlgorithmParameters parameters = AlgorithmParameters.getInstance("EC");
            parameters.init(spec);
            return named(parameters.getParameterSpec(ECGenParameterSpec.class).getName());
        } catch (GeneralSecurityException unknownToTheJdk) {
            return search(spec.getOrder(), spec.getGenerator().getAffineX());
        }
    }

    /** The named curve that explicit parameters spell out. */
    static Optional<Curve> of(X9ECParameters explicit) {
        return search(explicit.getN(), x(explicit));
    }

    private static Optional<Curve> search(BigInteger order, BigInteger generatorX) {
        for (Enumeration<?> names = ECNamedCurveTable.getNames(); names.hasMoreElements(); ) {
            String name = (String) names.nextElement();
            X9ECParameters candidate = ECNamedCurveTable.getByName(name);
            if (candidate.getN().equals(order) && x(candidate).equals(generatorX)) {
                return named(name);
            }
        }
        return Optional.empty();
    }

    private static BigInteger x(X9ECParameters domain) {
        return domain.getG().normalize().getAffineXCoord().toBigInteger();
    }

    private static @Nullable Curve create(ASN1ObjectIdentifier oid) {
        X9ECParameters fast = CustomNamedCurves.getByOID(oid);
        X9ECParameters domain = fast != null ? fast : ECNamedCurveTable.getByOID(oid);
        return domain != null && ECAlgorithms.isFpCurve(domain.getCurve()) ? new Curve(oid, domain) : null;
    }

    /** The JDK's own object where it has one, since that prints the curve's name. */
    private static ECParameterSpec specOf(ASN1ObjectIdentifier oid, X9ECParameters domain) {
        try {
            AlgorithmParameters parameters = AlgorithmParameters.getInstance("EC");
            parameters.init(new ECGenParameterSpec(oid.getId()));
            return parameters.getParameterSpec(ECParameterSpec.class);
        } catch (GeneralSecurityException unknownToTheJdk) {
            var curve = domain.getCurve();
            return new ECParameterSpec(
                    new EllipticCurve(
                            new ECFieldFp(curve.getField().getCharacteristic()),
                            curve.getA().toBigInteger(),
                            curve.getB().toBigInteger()),
                    new ECPoint(
                            x(domain),
                            domain.getG().normalize().getAffineYCoord().toBigInteger()),
                    domain.getN(),
                    domain.getH().intValueExact());
        }
    }

    @Override
    public String algorithm() {
        return "EC";
    }

    public ASN1ObjectIdentifier oid() {
        return oid;
    }

    /** The curve for Bouncy Castle. */
    public X9ECParameters domain() {
        return domain;
    }

    /** The curve for the JCA. */
    public ECParameterSpec spec() {
        return spec;
    }

    /** The length of a coordinate, and so of a shared secret. */
    public int fieldBytes() {
        return (domain.getCurve().getFieldSize() + 7) / 8;
    }

    /** The length of each half of a signature. */
    public int orderBytes() {
        return (domain.getN().bitLength() + 7) / 8;
    }

    /** Whether these could be the halves of an ECDSA signature: both above 0 and below the order. */
    public boolean admitsSignature(BigInteger r, BigInteger s) {
        return r.min(s).signum() > 0 && r.max(s).compareTo(domain.getN()) < 0;
    }

    @Override
    public String toString() {
        return ECNamedCurveTable.getName(oid);
    }
}
