package org.pkcs11rpc.e2e.agreement;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.math.BigInteger;
import java.security.InvalidKeyException;
import java.security.Key;
import java.security.KeyFactory;
import java.security.KeyPair;
import java.security.PublicKey;
import java.security.interfaces.ECPublicKey;
import java.security.spec.ECFieldFp;
import java.security.spec.ECParameterSpec;
import java.security.spec.ECPoint;
import java.security.spec.NamedParameterSpec;
import java.security.spec.XECPublicKeySpec;
import java.util.EnumSet;
import java.util.List;
import javax.crypto.KeyAgreement;
import javax.crypto.spec.DHParameterSpec;
import javax.crypto.spec.DHPublicKeySpec;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.pkcs11rpc.e2e.signing.Client;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tap;

/** A bad key from the peer is refused in {@code doPhase}, and never reaches the token. */
class PeerKeysTest {
    private static Tap tap;
    private static Client client;

    /** What the JDK's factories would not make. */
    private record EcKey(ECPoint getW, ECParameterSpec getParams) implements ECPublicKey {
        @Override
        public String getAlgorithm() {
            return "EC";
        }

        @Override
        public String getFormat() {
            return null;
        }

        @Override
        public byte[] getEncoded() {
            return null;
        }
    }

    @BeforeAll
    static void open() throws Exception {
        tap = Tap.before(StandardToken.server(Generation.newest()));
        client = Client.of(tap);
    }

    @AfterAll
    static void close() {
        client.close();
        tap.close();
    }

    @ParameterizedTest
    @EnumSource
    void keysOfOtherDomainsAndPrivateKeysAreRefused(Domain domain) throws Exception {
        for (Domain other : EnumSet.complementOf(EnumSet.of(domain))) {
            assertRefused(domain, other.generate().getPublic(), "of the same");
        }
        assertRefused(domain, domain.generate().getPrivate(), "not a public key");
        assertRefused(domain, null, "null");
    }

    @Test
    void pointsOffTheCurveAreRefused() throws Exception {
        var good = (ECPublicKey) Domain.P256.generate().getPublic();
        BigInteger x = good.getW().getAffineX();
        BigInteger y = good.getW().getAffineY();
        BigInteger prime = ((ECFieldFp) good.getParams().getCurve().getField()).getP();
        for (ECPoint point : List.of(
                ECPoint.POINT_INFINITY,
                new ECPoint(x, y.flipBit(0)),
                new ECPoint(x.add(prime), y),
                new ECPoint(x, y.negate()),
                new ECPoint(BigInteger.ZERO, BigInteger.ZERO))) {
            assertRefused(Domain.P256, new EcKey(point, good.getParams()), "not valid");
        }
    }

    @Test
    void pointsOfLowOrderAreRefused() throws Exception {
        BigInteger prime25519 = BigInteger.TWO.pow(255).subtract(BigInteger.valueOf(19));
        BigInteger prime448 =
                BigInteger.TWO.pow(448).subtract(BigInteger.TWO.pow(224)).subtract(BigInteger.ONE);
        BigInteger orderEight =
                new BigInteger("325606250916557431795983626356110631294008115727848805560023387167927233504");
        for (BigInteger u : List.of(BigInteger.ZERO, BigInteger.ONE, prime25519.subtract(BigInteger.ONE), orderEight)) {
            assertRefused(Domain.X25519, montgomery(NamedParameterSpec.X25519, u), "low order");
        }
        for (BigInteger u : List.of(BigInteger.ZERO, BigInteger.ONE, prime448.subtract(BigInteger.ONE))) {
            assertRefused(Domain.X448, montgomery(NamedParameterSpec.X448, u), "low order");
        }
    }

    @Test
    void numbersOutsideTheGroupAreRefused() throws Exception {
        BigInteger prime = ((DHParameterSpec) Domain.FFDHE2048.parameters).getP();
        for (BigInteger y : List.of(
                BigInteger.ZERO, BigInteger.ONE, prime.subtract(BigInteger.ONE), prime, prime.add(BigInteger.TWO))) {
            assertRefused(Domain.FFDHE2048, dh(y, prime, BigInteger.TWO), "out of range");
        }
        assertRefused(Domain.FFDHE2048, dh(prime.subtract(BigInteger.TWO), prime, BigInteger.TWO), "subgroup");
        assertRefused(Domain.FFDHE2048, dh(BigInteger.TWO, prime, BigInteger.TEN), "same group");
    }

    private static PublicKey montgomery(NamedParameterSpec curve, BigInteger u) throws Exception {
        return KeyFactory.getInstance("XDH").generatePublic(new XECPublicKeySpec(curve, u));
    }

    private static PublicKey dh(BigInteger y, BigInteger prime, BigInteger base) throws Exception {
        return KeyFactory.getInstance("DH").generatePublic(new DHPublicKeySpec(y, prime, base));
    }

    private static void assertRefused(Domain domain, Key peer, String reason) throws Exception {
        KeyPair own = domain.generate();
        KeyAgreement ours = domain.agree(client.provider(), own.getPrivate(), own.getPublic());
        tap.reset();
        assertThatThrownBy(() -> ours.doPhase(peer, true))
                .isInstanceOf(InvalidKeyException.class)
                .hasMessageContaining(reason);
        assertThatThrownBy(ours::generateSecret).isInstanceOf(IllegalStateException.class);
        assertThat(tap.calls()).isEmpty();
    }
}
