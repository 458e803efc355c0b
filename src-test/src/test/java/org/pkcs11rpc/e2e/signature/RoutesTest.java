package org.pkcs11rpc.e2e.signature;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import java.security.InvalidKeyException;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.PrivateKey;
import java.security.Provider;
import java.security.Security;
import java.security.Signature;
import java.security.SignatureException;
import java.util.HexFormat;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.pkcs11rpc.e2e.signing.Client;
import org.pkcs11rpc.e2e.signing.Feeding;
import org.pkcs11rpc.e2e.signing.Nss;
import org.pkcs11rpc.fixture.Ckr;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.Interceptor;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.Message;
import org.pkcs11rpc.fixture.NssToken;
import org.pkcs11rpc.fixture.Quirks;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tap;

/** Tokens that have only some mechanisms, or answer oddly, and what each signature costs. */
class RoutesTest {
    private static final long RSA_PKCS = 0x1;
    private static final long RAW_RSA = 0x3;
    private static final long PLAIN_PSS = 0xd;
    private static final long SHA256_RSA_PKCS = 0x40;
    private static final long SHA256_PSS = 0x43;
    private static final long ECDSA = 0x1041;
    private static final long ECDSA_SHA256 = 0x1044;
    private static final byte[] MESSAGE = Feeding.message(100);
    private static final Algorithm PKCS1 = new Algorithm("SHA256withRSA");
    private static final Algorithm PSS = new Algorithm("RSASSA-PSS");

    private final Tap tap = Tap.before(StandardToken.server(Generation.newest()));

    @AfterEach
    void closeTap() {
        tap.close();
    }

    @ParameterizedTest
    @MethodSource("org.pkcs11rpc.fixture.Generation#selected")
    void aSignatureCostsOneRoundTripAndInitNone(Generation generation) throws Exception {
        try (Tap counted = Tap.before(StandardToken.server(generation));
                Client client = Client.of(counted)) {
            for (String name : List.of("SHA256withECDSA", "RSASSA-PSS", "SHA256withRSA", "Ed25519")) {
                Algorithm algorithm = new Algorithm(name);
                KeyType type = algorithm.keyTypes().get(0);
                PrivateKey key = client.key(type);
                Algorithm.sign(algorithm.signer(client.provider(), key), MESSAGE);

                counted.reset();
                Signature signer = algorithm.signer(client.provider(), key);
                signer.update(MESSAGE);
                assertThat(counted.callNames()).isEmpty();
                signer.sign();
                assertThat(counted.callNames()).as(name).containsExactly("C_SignInit", "C_Sign");
                assertThat(counted.roundTrips()).as(name).isOne();
            }
        }
    }

    @ParameterizedTest
    @CsvSource({
        "0xd, false, true", // plain PSS
        "0x43, false, true", // hash-named PSS
        "0x3, true, true", // raw RSA
        "0x1, true, false", // plain PKCS#1
        "0x40, true, false" // hash-named PKCS#1
    })
    void aTokenWithOneMechanismSignsWhatItCanAndRefusesTheRestAtInit(long only, boolean pkcs1, boolean pss)
            throws Exception {
        tap.intercept(Quirks.onlyMechanisms(only));
        try (Client client = Client.of(tap)) {
            PrivateKey key = client.key(KeyType.RSA);
            for (Algorithm algorithm : List.of(PKCS1, PSS)) {
                if (algorithm.equals(PSS) ? pss : pkcs1) {
                    algorithm.assertSigns(algorithm.signer(client.provider(), key), KeyType.RSA, MESSAGE);
                } else {
                    assertThatThrownBy(() -> algorithm.signer(client.provider(), key))
                            .isInstanceOf(InvalidKeyException.class)
                            .hasMessageContaining("CKM_RSA_X_509");
                }
            }
            assertThat(mechanismsUsed()).containsOnly(only);

            Signature withoutParameters = Signature.getInstance("RSASSA-PSS", client.provider());
            assertThat(catchThrowable(() -> withoutParameters.initSign(key)) == null)
                    .isEqualTo(pss);
        }
    }

    @Test
    void rawRsaGivesTheBytesOfPkcs1() throws Exception {
        tap.intercept(Quirks.onlyMechanisms(RAW_RSA));
        try (Client client = Client.of(tap)) {
            for (String name : client.algorithms("Signature")) {
                if (name.endsWith("withRSA")) {
                    Signature jdk = Signature.getInstance(name);
                    jdk.initSign(StandardToken.identity(KeyType.RSA).key().privateKey());
                    Signature ours = new Algorithm(name).signer(client.provider(), client.key(KeyType.RSA));
                    assertThat(Algorithm.sign(ours, MESSAGE)).as(name).isEqualTo(Algorithm.sign(jdk, MESSAGE));
                }
            }
        }
    }

    @ParameterizedTest
    @ValueSource(ints = {1025, 1031})
    void rawRsaPadsForAModulusThatDoesNotFillItsBytes(int bits) throws Exception {
        KeyPairGenerator generator = KeyPairGenerator.getInstance("RSA", "SunRsaSign");
        generator.initialize(bits);
        KeyPair pair = generator.generateKeyPair();
        tap.intercept(Quirks.onlyMechanisms(RAW_RSA));
        try (Client client = Client.of(tap)) {
            for (Algorithm algorithm : List.of(PKCS1, PSS)) {
                byte[] signed = Algorithm.sign(algorithm.signer(client.provider(), pair.getPrivate()), MESSAGE);
                for (Provider provider : List.of(Security.getProvider("SunRsaSign"), client.provider())) {
                    Signature verifier = algorithm.of(provider);
                    verifier.initVerify(pair.getPublic());
                    assertThat(Algorithm.verify(verifier, MESSAGE, signed))
                            .as("%s by %s", algorithm, provider)
                            .isTrue();
                }
            }
        }
    }

    @Test
    void aHashNamedMechanismTakesMessagesOnBothSidesOfTheStreamingLimit() throws Exception {
        tap.intercept(Quirks.onlyMechanisms(SHA256_RSA_PKCS, SHA256_PSS));
        try (Client client = Client.of(tap)) {
            for (Algorithm algorithm : List.of(PKCS1, PSS)) {
                Signature signer = algorithm.signer(client.provider(), client.key(KeyType.RSA));
                signer.update(new byte[2 << 20]);
                signer.initSign(client.key(KeyType.RSA));
                for (int length : new int[] {0, 1, (1 << 20) - 1, 1 << 20, (1 << 20) + 1, 3 << 20}) {
                    algorithm.assertSigns(signer, KeyType.RSA, Feeding.message(length));
                }
            }
        }
    }

    @Test
    void hashNamedEcdsaWorksOnNss() throws Exception {
        try (Tap nss = Tap.before(Nss.server())) {
            nss.intercept(Quirks.withoutMechanisms(ECDSA));
            try (Client client = Client.of(nss.uri(NssToken.LABEL))) {
                Algorithm algorithm = new Algorithm("SHA256withECDSA");
                algorithm.assertSigns(
                        algorithm.signer(client.provider(), client.key(KeyType.P256)), KeyType.P256, MESSAGE);
                assertThat(nss.calls("C_SignInit").get(0).request().mechanism()).hasValue(ECDSA_SHA256);
            }
        }
    }

    @Test
    void refusedPssParametersFallBackToRawRsaAndAreNotSentAgain() throws Exception {
        try (Client client = Client.of(tap)) {
            Algorithm sha3 = new Algorithm("SHA3-256withRSASSA-PSS");
            PrivateKey key = client.key(KeyType.RSA);
            tap.reset();
            for (int i = 0; i < 2; i++) {
                sha3.assertSigns(sha3.signer(client.provider(), key), KeyType.RSA, MESSAGE);
            }
            assertThat(mechanismsUsed()).containsExactly(PLAIN_PSS, RAW_RSA, RAW_RSA);
        }
    }

    @Test
    void aListedButRefusedMechanismGivesWayToTheHashNamedOne() throws Exception {
        tap.intercept(Quirks.onlyMechanisms(RSA_PKCS, SHA256_RSA_PKCS));
        tap.on(
                "C_SignInit",
                exchange -> exchange.request().mechanism().getAsLong() == RSA_PKCS
                        ? Message.error(Ckr.MECHANISM_INVALID)
                        : exchange.forward());
        try (Client client = Client.of(tap)) {
            Signature signer = PKCS1.signer(client.provider(), client.key(KeyType.RSA));
            assertThatThrownBy(() -> Algorithm.sign(signer, MESSAGE))
                    .isInstanceOf(SignatureException.class)
                    .hasMessageContaining("CKM_SHA256_RSA_PKCS");
            PKCS1.assertSigns(signer, KeyType.RSA, MESSAGE);
        }
    }

    @Test
    void aFailedSignatureLeavesTheEngineReadyForTheNext() throws Exception {
        try (Client client = Client.of(tap)) {
            Signature signer = PKCS1.signer(client.provider(), client.key(KeyType.RSA));
            Interceptor failing = tap.on("C_Sign", exchange -> {
                exchange.forward();
                return Message.error(0x21);
            });
            assertThatThrownBy(() -> Algorithm.sign(signer, MESSAGE))
                    .isInstanceOf(SignatureException.class)
                    .hasMessageContaining("CKR_DATA_LEN_RANGE");
            tap.remove(failing);
            PKCS1.assertSigns(signer, KeyType.RSA, MESSAGE);
        }
    }

    @ParameterizedTest
    @CsvSource({
        "SHA256withECDSA, 0001 0080, 3007 020101 02020080",
        "SHA256withECDSA, 00ff 7f00, 3008 020200ff 02027f00",
        "SHA256withECDSAinP1363Format, 01 02, 0000000000000000000000000000000000000000000000000000000000000001"
                + "0000000000000000000000000000000000000000000000000000000000000002",
        "SHA256withECDSA, 010203,",
        "SHA256withECDSA, 0001,",
        "Ed25519, 0102,"
    })
    void shortHalvesAreEncodedAndNonsenseIsRefused(String name, String answer, String expected) throws Exception {
        try (Client client = Client.of(tap)) {
            Algorithm algorithm = new Algorithm(name);
            Signature signer = algorithm.signer(
                    client.provider(), client.key(algorithm.keyTypes().get(0)));
            answerWith(hex(answer));
            if (expected == null) {
                assertThatThrownBy(signer::sign)
                        .isInstanceOf(SignatureException.class)
                        .hasMessageContaining("token's answer");
            } else {
                assertThat(signer.sign()).isEqualTo(hex(expected));
            }
        }
    }

    @Test
    void realSignaturesWithLeadingZerosVerify() throws Exception {
        try (Client client = Client.newest()) {
            // Half of all numbers below P-521's order begin with a zero byte.
            for (String name : List.of("SHA512withECDSA", "SHA512withECDSAinP1363Format")) {
                Algorithm algorithm = new Algorithm(name);
                Signature signer = algorithm.signer(client.provider(), client.key(KeyType.P521));
                for (int i = 0; i < 12; i++) {
                    algorithm.assertSigns(signer, KeyType.P521, MESSAGE);
                }
            }
        }
    }

    @Test
    void anRsaResultShorterThanTheModulusIsPadded() throws Exception {
        byte[] stripped = Feeding.message(254);
        try (Client client = Client.of(tap)) {
            Signature signer = PKCS1.signer(client.provider(), client.key(KeyType.RSA));
            answerWith(stripped);
            assertThat(signer.sign()).hasSize(256).startsWith(0, 0).endsWith(stripped);
        }
    }

    private void answerWith(byte[] signature) {
        tap.on("C_Sign", exchange -> {
            exchange.forward();
            return Message.of("C_Sign", "ay", (byte) 1, signature.length, signature);
        });
    }

    private List<Long> mechanismsUsed() {
        return tap.calls("C_SignInit").stream()
                .map(call -> call.request().mechanism().getAsLong())
                .toList();
    }

    private static byte[] hex(String text) {
        return HexFormat.of().parseHex(text.replace(" ", ""));
    }
}
