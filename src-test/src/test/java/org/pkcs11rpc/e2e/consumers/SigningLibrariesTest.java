package org.pkcs11rpc.e2e.consumers;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.nimbusds.jose.JOSEException;
import com.nimbusds.jose.JWSAlgorithm;
import com.nimbusds.jose.JWSHeader;
import com.nimbusds.jose.JWSObject;
import com.nimbusds.jose.JWSSigner;
import com.nimbusds.jose.Payload;
import com.nimbusds.jose.crypto.ECDSASigner;
import com.nimbusds.jose.crypto.RSASSASigner;
import com.nimbusds.jose.crypto.RSASSAVerifier;
import com.nimbusds.jose.crypto.factories.DefaultJWSVerifierFactory;
import com.nimbusds.jose.jwk.Curve;
import com.nimbusds.jwt.JWTClaimsSet;
import com.nimbusds.jwt.SignedJWT;
import java.math.BigInteger;
import java.security.GeneralSecurityException;
import java.security.InvalidKeyException;
import java.security.KeyStore;
import java.security.MessageDigest;
import java.security.PrivateKey;
import java.security.Provider;
import java.security.PublicKey;
import java.security.Security;
import java.security.cert.X509Certificate;
import java.security.interfaces.RSAKey;
import java.security.interfaces.RSAPublicKey;
import java.util.stream.Stream;
import org.bouncycastle.asn1.x500.X500Name;
import org.bouncycastle.cert.X509CertificateHolder;
import org.bouncycastle.cert.jcajce.JcaX509CertificateConverter;
import org.bouncycastle.cert.jcajce.JcaX509v3CertificateBuilder;
import org.bouncycastle.cms.CMSProcessableByteArray;
import org.bouncycastle.cms.CMSSignedData;
import org.bouncycastle.cms.CMSSignedDataGenerator;
import org.bouncycastle.cms.SignerInformation;
import org.bouncycastle.cms.jcajce.JcaSignerInfoGeneratorBuilder;
import org.bouncycastle.cms.jcajce.JcaSimpleSignerInfoVerifierBuilder;
import org.bouncycastle.jce.provider.BouncyCastleProvider;
import org.bouncycastle.operator.ContentSigner;
import org.bouncycastle.operator.jcajce.JcaContentSignerBuilder;
import org.bouncycastle.operator.jcajce.JcaDigestCalculatorProviderBuilder;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.StandardToken;

/** Nimbus JOSE and bcpkix, with the provider in last place. */
class SigningLibrariesTest {
    @AutoClose
    private static Site site;

    private static KeyStore store;

    @BeforeAll
    static void load() throws Exception {
        site = Site.standard().withProviderInstalled();
        store = Site.load(site.path(Site.WEB));
    }

    @ParameterizedTest
    @CsvSource({"RS256, RSA,", "PS256, RSA,", "ES256, P256, P-256", "ES512, P521, P-521"})
    void nimbusSignsAJwt(String algorithm, KeyType key, String curve) throws Exception {
        SignedJWT jwt = new SignedJWT(
                new JWSHeader(JWSAlgorithm.parse(algorithm)),
                new JWTClaimsSet.Builder().subject("shop").build());
        sign(jwt, privateKey(key), curve == null ? null : Curve.parse(curve));

        SignedJWT received = SignedJWT.parse(jwt.serialize());
        assertThat(received.verify(
                        new DefaultJWSVerifierFactory().createJWSVerifier(received.getHeader(), publicKey(key))))
                .isTrue();
    }

    @Test
    void parametersBeforeTheKeyNeedTheNameOrTheFirstPlace() throws Exception {
        JWSSigner unnamed = new RSASSASigner(privateKey(KeyType.RSA));
        JWSObject token = new JWSObject(new JWSHeader(JWSAlgorithm.PS256), new Payload("shop"));
        assertThatThrownBy(() -> token.sign(unnamed)).hasCauseInstanceOf(InvalidKeyException.class);

        Provider provider = store.getProvider();
        try {
            Security.removeProvider(provider.getName());
            Security.insertProviderAt(provider, 1);
            token.sign(unnamed);
            assertThat(MessageDigest.getInstance("SHA-256").getProvider().getName())
                    .isEqualTo("SUN");
        } finally {
            Security.removeProvider(provider.getName());
            Security.addProvider(provider);
        }
        assertThat(token.verify(new RSASSAVerifier((RSAPublicKey) publicKey(KeyType.RSA))))
                .isTrue();
    }

    static Stream<Arguments> algorithms() {
        return Stream.of(
                Arguments.of("SHA256withRSA", KeyType.RSA),
                Arguments.of("SHA256withRSAandMGF1", KeyType.RSA),
                Arguments.of("SHA256withECDSA", KeyType.P256),
                Arguments.of("Ed25519", KeyType.ED25519));
    }

    @ParameterizedTest
    @MethodSource("algorithms")
    void bcpkixSignsCmsWithTheProviderNamed(String algorithm, KeyType key) throws Exception {
        PrivateKey privateKey = privateKey(key);
        ContentSigner signer =
                new JcaContentSignerBuilder(algorithm).setProvider("PKCS11RPC").build(privateKey);
        X509Certificate certificate = (X509Certificate) store.getCertificate(key.label());
        CMSSignedDataGenerator generator = new CMSSignedDataGenerator();
        generator.addSignerInfoGenerator(new JcaSignerInfoGeneratorBuilder(new JcaDigestCalculatorProviderBuilder()
                        .setProvider("PKCS11RPC")
                        .build())
                .build(signer, certificate));
        byte[] message = generator
                .generate(new CMSProcessableByteArray("invoice".getBytes(UTF_8)), true)
                .getEncoded();

        SignerInformation signed =
                new CMSSignedData(message).getSignerInfos().iterator().next();
        assertThat(signed.verify(new JcaSimpleSignerInfoVerifierBuilder()
                        .setProvider(new BouncyCastleProvider())
                        .build(publicKey(key))))
                .isTrue();
    }

    @ParameterizedTest
    @MethodSource("algorithms")
    void bcpkixSignsACertificate(String algorithm, KeyType key) throws Exception {
        PrivateKey privateKey = privateKey(key);
        ContentSigner signer = new JcaContentSignerBuilder(algorithm).build(privateKey);
        X509Certificate issuer = (X509Certificate) store.getCertificate(key.label());
        X509CertificateHolder issued = new JcaX509v3CertificateBuilder(
                        issuer,
                        BigInteger.TEN,
                        issuer.getNotBefore(),
                        issuer.getNotAfter(),
                        new X500Name("CN=device"),
                        publicKey(KeyType.P384))
                .build(signer);

        X509Certificate certificate = new JcaX509CertificateConverter().getCertificate(issued);
        certificate.verify(publicKey(key));
        assertThat(certificate.getIssuerX500Principal()).isEqualTo(issuer.getSubjectX500Principal());
    }

    private static void sign(SignedJWT jwt, PrivateKey key, Curve curve) throws JOSEException {
        JWSSigner signer = key instanceof RSAKey ? new RSASSASigner(key) : new ECDSASigner(key, curve);
        if (jwt.getHeader().getAlgorithm().equals(JWSAlgorithm.PS256)) {
            signer.getJCAContext().setProvider(store.getProvider());
        }
        jwt.sign(signer);
    }

    private static PrivateKey privateKey(KeyType key) throws GeneralSecurityException {
        return (PrivateKey) store.getKey(key.label(), null);
    }

    private static PublicKey publicKey(KeyType key) {
        return StandardToken.identity(key).key().publicKey();
    }
}
