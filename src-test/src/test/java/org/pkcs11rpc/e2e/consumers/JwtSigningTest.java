package org.pkcs11rpc.e2e.consumers;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.auth0.jwt.JWT;
import com.auth0.jwt.algorithms.Algorithm;
import com.auth0.jwt.exceptions.SignatureGenerationException;
import com.auth0.jwt.exceptions.SignatureVerificationException;
import com.auth0.jwt.interfaces.DecodedJWT;
import com.nimbusds.jose.crypto.factories.DefaultJWSVerifierFactory;
import com.nimbusds.jwt.SignedJWT;
import io.jsonwebtoken.Jwts;
import io.jsonwebtoken.security.SecureDigestAlgorithm;
import java.security.GeneralSecurityException;
import java.security.InvalidKeyException;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.security.PublicKey;
import java.security.Signature;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.StandardToken;

/** jjwt and java-jwt sign, with the provider in last place. Nimbus verifies, with the JDK's providers. */
class JwtSigningTest {
    @AutoClose
    private static Site site;

    private static KeyStore store;

    @BeforeAll
    static void load() throws Exception {
        site = Site.standard().withProviderInstalled();
        store = Site.load(site.path(Site.WEB));
    }

    @ParameterizedTest
    @CsvSource({"RS256, RSA", "ES256, P256", "ES384, P384", "ES512, P521"})
    void jjwtFindsTheProvider(String name, KeyType type) throws Exception {
        assertSigned(unnamed(name, type), name, type);
    }

    @ParameterizedTest
    @CsvSource({"RS256, RSA", "PS256, RSA", "ES256, P256", "ES384, P384", "ES512, P521"})
    void jjwtUsesTheNamedProvider(String name, KeyType type) throws Exception {
        assertSigned(named(name, type), name, type);
    }

    @Test
    void jjwtNeedsTheNameForPss() {
        assertThatThrownBy(() -> unnamed("PS256", KeyType.RSA)).hasRootCauseInstanceOf(InvalidKeyException.class);
    }

    /** Nimbus needs Tink for EdDSA, so jjwt verifies these itself. */
    @ParameterizedTest
    @CsvSource({"ED25519", "ED448"})
    void jjwtSignsWithEdDsa(KeyType type) throws Exception {
        for (String jwt : new String[] {unnamed("EdDSA", type), named("EdDSA", type)}) {
            assertThat(Jwts.parser()
                            .verifyWith(publicKey(type))
                            .build()
                            .parseSignedClaims(jwt)
                            .getPayload()
                            .getSubject())
                    .isEqualTo("shop");
        }
    }

    @ParameterizedTest
    @CsvSource({"RS256, SHA256withRSA, RSA", "ES256, SHA256withECDSAinP1363Format, P256"})
    void javaJwtSignsThroughAnAlgorithmOfItsUser(String name, String jcaName, KeyType type) throws Exception {
        String jwt = JWT.create().withSubject("shop").sign(signer(name, jcaName, privateKey(type)));

        assertSigned(jwt, name, type);
    }

    private static String unnamed(String name, KeyType type) throws GeneralSecurityException {
        return Jwts.builder()
                .subject("shop")
                .signWith(privateKey(type), algorithm(name))
                .compact();
    }

    private static String named(String name, KeyType type) throws GeneralSecurityException {
        PrivateKey key = privateKey(type);
        SecureDigestAlgorithm<PrivateKey, ?> algorithm = algorithm(name);
        return Jwts.builder()
                .subject("shop")
                .provider(store.getProvider())
                .signWith(key, algorithm)
                .compact();
    }

    private static Algorithm signer(String name, String jcaName, PrivateKey key) {
        return new Algorithm(name, jcaName) {
            @Override
            public byte[] sign(byte[] content) {
                try {
                    Signature signature = Signature.getInstance(jcaName);
                    signature.initSign(key);
                    signature.update(content);
                    return signature.sign();
                } catch (GeneralSecurityException e) {
                    throw new SignatureGenerationException(this, e);
                }
            }

            @Override
            public void verify(DecodedJWT jwt) {
                throw new SignatureVerificationException(this);
            }
        };
    }

    private static void assertSigned(String jwt, String name, KeyType type) throws Exception {
        SignedJWT received = SignedJWT.parse(jwt);
        assertThat(received.getHeader().getAlgorithm().getName()).isEqualTo(name);
        assertThat(received.getJWTClaimsSet().getSubject()).isEqualTo("shop");
        assertThat(received.verify(
                        new DefaultJWSVerifierFactory().createJWSVerifier(received.getHeader(), publicKey(type))))
                .isTrue();
    }

    @SuppressWarnings("unchecked") // jjwt's registry does not say which key each algorithm takes.
    private static SecureDigestAlgorithm<PrivateKey, ?> algorithm(String name) {
        return (SecureDigestAlgorithm<PrivateKey, ?>) Jwts.SIG.get().forKey(name);
    }

    private static PrivateKey privateKey(KeyType type) throws GeneralSecurityException {
        return (PrivateKey) store.getKey(type.label(), null);
    }

    private static PublicKey publicKey(KeyType type) {
        return StandardToken.identity(type).key().publicKey();
    }
}
