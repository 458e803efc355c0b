package org.pkcs11rpc.e2e.consumers;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.nimbusds.jose.EncryptionMethod;
import com.nimbusds.jose.JOSEException;
import com.nimbusds.jose.JWEAlgorithm;
import com.nimbusds.jose.JWEDecrypter;
import com.nimbusds.jose.JWEHeader;
import com.nimbusds.jose.JWEObject;
import com.nimbusds.jose.Payload;
import com.nimbusds.jose.crypto.ECDHDecrypter;
import com.nimbusds.jose.crypto.ECDHEncrypter;
import com.nimbusds.jose.crypto.RSADecrypter;
import com.nimbusds.jose.crypto.RSAEncrypter;
import com.nimbusds.jose.jwk.Curve;
import io.jsonwebtoken.JwtException;
import io.jsonwebtoken.JwtParserBuilder;
import io.jsonwebtoken.Jwts;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.security.PublicKey;
import java.security.interfaces.ECPublicKey;
import java.security.interfaces.RSAKey;
import java.security.interfaces.RSAPublicKey;
import java.text.ParseException;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.AfterParameterizedClassInvocation;
import org.junit.jupiter.params.BeforeParameterizedClassInvocation;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.StandardToken;

/** Nimbus and jjwt decrypt what Nimbus has encrypted with the JDK's providers, on every generation. */
@ParameterizedClass
@MethodSource("org.pkcs11rpc.fixture.Generation#selected")
class JweTest {
    private static final String SECRET = "card 4111";

    private static Site site;
    private static KeyStore store;

    @Parameter
    Generation generation;

    @BeforeParameterizedClassInvocation
    static void load(Generation generation) throws Exception {
        site = Site.before(StandardToken.server(generation)).withProviderInstalled();
        store = Site.load(site.write("decrypt.p11", Manual.snippet("decrypt.p11")));
    }

    @AfterParameterizedClassInvocation
    static void close() {
        site.close();
    }

    static Stream<Arguments> rsa() {
        return withEachMethodNamedAndNot("RSA-OAEP-256", "RSA-OAEP", "RSA1_5");
    }

    static Stream<Arguments> ecdh() {
        return withEachMethodNamedAndNot("ECDH-ES", "ECDH-ES+A256KW");
    }

    @ParameterizedTest
    @MethodSource("rsa")
    void nimbusDecrypts(String algorithm, String method, boolean named) throws Exception {
        assertThat(nimbus(encrypt(algorithm, method), key(algorithm), named)).isEqualTo(SECRET);
    }

    @ParameterizedTest
    @MethodSource("rsa")
    void jjwtDecrypts(String algorithm, String method, boolean named) throws Exception {
        assertThat(jjwt(encrypt(algorithm, method), key(algorithm), named)).isEqualTo(SECRET);
    }

    @ParameterizedTest
    @MethodSource("ecdh")
    void bothAgreeOnAKeyWhereTheServerCan(String algorithm, String method, boolean named) throws Exception {
        String message = encrypt(algorithm, method);
        PrivateKey key = key(algorithm);
        if (generation.protocolVersion() == 0) {
            assertThatThrownBy(() -> nimbus(message, key, named)).hasMessageContaining("needs p11-kit 0.25");
            assertThatThrownBy(() -> jjwt(message, key, named)).hasMessageContaining("needs p11-kit 0.25");
        } else {
            assertThat(nimbus(message, key, named)).isEqualTo(SECRET);
            assertThat(jjwt(message, key, named)).isEqualTo(SECRET);
        }
    }

    @Test
    void withoutTheSettingTheErrorNamesIt() throws Exception {
        PrivateKey key = (PrivateKey) Site.load(site.path(Site.WEB)).getKey("rsa", null);
        String message = encrypt("RSA-OAEP-256", "A256CBC-HS512");

        assertThatThrownBy(() -> nimbus(message, key, false)).hasMessageContaining("x-unwrap=readable");
        assertThatThrownBy(() -> jjwt(message, key, false)).hasMessageContaining("x-unwrap=readable");
    }

    @ParameterizedTest
    @ValueSource(strings = {"RSA-OAEP-256", "RSA1_5"})
    void aMessageWithAnotherContentKeyIsRefused(String algorithm) throws Exception {
        String[] parts = encrypt(algorithm, "A256GCM").split("\\.", -1);
        parts[1] = encrypt(algorithm, "A256GCM").split("\\.", -1)[1];
        String mixed = String.join(".", parts);

        assertThatThrownBy(() -> nimbus(mixed, key(algorithm), false)).isInstanceOf(JOSEException.class);
        assertThatThrownBy(() -> jjwt(mixed, key(algorithm), false)).isInstanceOf(JwtException.class);
    }

    private static Stream<Arguments> withEachMethodNamedAndNot(String... algorithms) {
        return Stream.of(algorithms)
                .flatMap(algorithm -> Stream.of("A256GCM", "A128CBC-HS256", "A256CBC-HS512")
                        .flatMap(
                                method -> Stream.of(false, true).map(named -> Arguments.of(algorithm, method, named))));
    }

    private static String nimbus(String message, PrivateKey key, boolean named) throws JOSEException, ParseException {
        Curve curve = Curve.P_256;
        JWEDecrypter decrypter = key instanceof RSAKey ? new RSADecrypter(key) : new ECDHDecrypter(key, null, curve);
        if (named) {
            decrypter.getJCAContext().setProvider(store.getProvider());
        }
        JWEObject jwe = JWEObject.parse(message);
        jwe.decrypt(decrypter);
        return jwe.getPayload().toString();
    }

    private static String jjwt(String message, PrivateKey key, boolean named) {
        JwtParserBuilder parser = Jwts.parser().decryptWith(key);
        if (named) {
            parser.provider(store.getProvider());
        }
        return new String(parser.build().parseEncryptedContent(message).getPayload(), UTF_8);
    }

    private static String encrypt(String algorithm, String method) throws JOSEException {
        PublicKey key = StandardToken.identity(type(algorithm)).key().publicKey();
        JWEObject jwe = new JWEObject(
                new JWEHeader(JWEAlgorithm.parse(algorithm), EncryptionMethod.parse(method)), new Payload(SECRET));
        jwe.encrypt(key instanceof RSAPublicKey rsa ? new RSAEncrypter(rsa) : new ECDHEncrypter((ECPublicKey) key));
        return jwe.serialize();
    }

    private static PrivateKey key(String algorithm) throws Exception {
        return (PrivateKey) store.getKey(type(algorithm).label(), null);
    }

    private static KeyType type(String algorithm) {
        return algorithm.startsWith("RSA") ? KeyType.RSA : KeyType.P256;
    }
}
