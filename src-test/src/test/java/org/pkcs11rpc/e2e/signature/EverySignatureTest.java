package org.pkcs11rpc.e2e.signature;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.security.PrivateKey;
import java.security.Signature;
import java.security.SignatureException;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.pkcs11rpc.e2e.signing.BouncyCastle;
import org.pkcs11rpc.e2e.signing.Client;
import org.pkcs11rpc.e2e.signing.Feeding;
import org.pkcs11rpc.e2e.signing.Nss;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.Modules;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tap;
import org.pkcs11rpc.provider.Pkcs11RpcProvider;

/** Walks the service table, with the JDK or Bouncy Castle as the referee. */
@Tag(Modules.TAG)
class EverySignatureTest {
    private static final byte[] DIGEST = Feeding.message(32);

    @ParameterizedTest
    @MethodSource("org.pkcs11rpc.fixture.Generation#selected")
    void everyAlgorithmSignsWithEveryKey(Generation generation) throws Exception {
        try (Client client = Client.of(StandardToken.server(generation))) {
            for (Algorithm algorithm : algorithms(client)) {
                for (KeyType type : algorithm.keyTypes()) {
                    algorithm.assertSigns(algorithm.signer(client.provider(), client.key(type)), type, DIGEST);
                }
            }
        }
    }

    @Test
    void everyAlgorithmSignsOnNss() throws Exception {
        try (Client client = Nss.client()) {
            for (Algorithm algorithm : algorithms(client)) {
                for (KeyType type : algorithm.keyTypes()) {
                    if (Nss.KEYS.contains(type)) {
                        algorithm.assertSigns(algorithm.signer(client.provider(), client.key(type)), type, DIGEST);
                    }
                }
            }
            Algorithm ed25519 = new Algorithm("Ed25519");
            PrivateKey lent = StandardToken.identity(KeyType.ED25519).key().privateKey();
            ed25519.assertSigns(ed25519.signer(client.provider(), lent), KeyType.ED25519, DIGEST);
        }
    }

    @Test
    void everyAlgorithmVerifiesWhatTheRefereeDoesAndNothingElse() throws Exception {
        try (Client client = Client.newest();
                Tap tap = Tap.before(StandardToken.server(Generation.newest()));
                var offline = new Pkcs11RpcProvider().configure(tap.uri("web"))) {
            for (Algorithm algorithm : algorithms(client)) {
                for (KeyType type : algorithm.keyTypes()) {
                    byte[] signed = Algorithm.sign(algorithm.signer(client.provider(), client.key(type)), DIGEST);
                    byte[] otherMessage = DIGEST.clone();
                    otherMessage[0] ^= 1;
                    byte[] otherSignature = signed.clone();
                    otherSignature[signed.length - 3] ^= 1;

                    Signature verifier = algorithm.verifier(offline, type);
                    assertThat(Algorithm.verify(verifier, otherMessage, signed))
                            .as("%s", algorithm)
                            .isFalse();
                    assertThat(Algorithm.verify(verifier, DIGEST, otherSignature))
                            .as("%s", algorithm)
                            .isFalse();
                    assertThatThrownBy(
                                    () -> Algorithm.verify(verifier, DIGEST, Arrays.copyOf(signed, signed.length + 1)))
                            .as("%s", algorithm)
                            .isInstanceOf(SignatureException.class);
                    assertThat(Algorithm.verify(verifier, DIGEST, signed))
                            .as("%s", algorithm)
                            .isTrue();
                }
            }
            assertThat(tap.connectionsOpened()).isZero();
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"SHA256withRSA", "RSASSA-PSS", "SHA3-256withECDSA", "Ed25519", "Ed448"})
    void everyLengthAndWayOfFeeding(String name) throws Exception {
        Algorithm algorithm = new Algorithm(name);
        KeyType type = algorithm.keyTypes().get(0);
        try (Client client = Client.newest()) {
            Signature signer = algorithm.signer(client.provider(), client.key(type));
            Signature verifier = algorithm.verifier(client.provider(), type);
            for (int length : new int[] {0, 1, 63, 64, 65, 4097, (1 << 20) + 1}) {
                byte[] message = Feeding.message(length);
                for (Feeding feeding : Feeding.values()) {
                    feeding.feed(signer, message);
                    byte[] signed = signer.sign();
                    feeding.feed(verifier, message);
                    assertThat(verifier.verify(signed))
                            .as("%d bytes, %s", length, feeding)
                            .isTrue();
                    assertThat(Algorithm.verify(algorithm.referee(type), message, signed))
                            .as("%d bytes, %s", length, feeding)
                            .isTrue();
                }
            }
        }
    }

    @Test
    void digestsOfAnyLengthUpToTheLimitAreSignedOnBothModules() throws Exception {
        try (Client softHsm = Client.newest();
                Client nss = Nss.client()) {
            for (Client client : List.of(softHsm, nss)) {
                assertTakes(client, "NONEwithRSA", KeyType.RSA, 0, 1, 36, 244, 245);
                assertTakes(client, "NONEwithECDSA", KeyType.P256, 0, 1, 20, 31, 32, 33, 64);
                assertTakes(client, "NONEwithECDSAinP1363Format", KeyType.P521, 20, 64);
                assertTakes(client, "NONEwithRSASSA-PSS", KeyType.RSA, 32);
            }
        }
    }

    /** The last length is the limit. One byte more is refused, and no part of that message is signed. */
    private static void assertTakes(Client client, String name, KeyType type, int... lengths) throws Exception {
        Algorithm algorithm = new Algorithm(name);
        Signature signer = algorithm.signer(client.provider(), client.key(type));
        int limit = lengths[lengths.length - 1];
        signer.update(new byte[limit]);
        assertThatThrownBy(() -> signer.update((byte) 0)).hasMessageContaining("at most " + limit + " bytes");
        assertThatThrownBy(signer::sign).isInstanceOf(SignatureException.class);
        for (int length : lengths) {
            algorithm.assertSigns(signer, type, Feeding.message(length));
        }
    }

    @Test
    void softwareKeysAreLentToTheTokenWhenTheProviderIsNamed() throws Exception {
        try (Tap tap = Tap.before(StandardToken.server(Generation.newest()));
                Client client = Client.of(tap)) {
            for (String name : List.of("SHA256withRSA", "SHA3-256withRSASSA-PSS", "SHA256withECDSA", "EdDSA")) {
                Algorithm algorithm = new Algorithm(name);
                for (KeyType type : algorithm.keyTypes()) {
                    tap.reset();
                    PrivateKey key = StandardToken.identity(type).key().privateKey();
                    algorithm.assertSigns(algorithm.signer(client.provider(), key), type, DIGEST);
                    assertThat(tap.callNames()).contains("C_CreateObject", "C_Sign");
                }
            }
        }
    }

    @Test
    void aliasesMeanWhatTheyMeanToBouncyCastle() throws Exception {
        try (Client client = Client.newest()) {
            Map<String, KeyType> aliases =
                    new LinkedHashMap<>(Map.of("1.3.101.112", KeyType.ED25519, "1.3.101.113", KeyType.ED448));
            Stream.of("SHA256withRSAandMGF1", "SHA384withRSA/PSS", "SHA3-512withRSAandMGF1", "1.3.14.3.2.29")
                    .forEach(name -> aliases.put(name, KeyType.RSA));
            IntStream.of(5, 11, 12, 13, 14, 15, 16).forEach(n -> aliases.put("1.2.840.113549.1.1." + n, KeyType.RSA));
            IntStream.rangeClosed(9, 16)
                    .forEach(n -> aliases.put("2.16.840.1.101.3.4.3." + n, n < 13 ? KeyType.P256 : KeyType.RSA));
            Stream.of("1", "3.1", "3.2", "3.3", "3.4").forEach(n -> aliases.put("1.2.840.10045.4." + n, KeyType.P256));
            for (var alias : aliases.entrySet()) {
                Algorithm algorithm = new Algorithm(alias.getKey());
                byte[] signed =
                        Algorithm.sign(algorithm.signer(client.provider(), client.key(alias.getValue())), DIGEST);
                assertThat(Algorithm.verify(
                                algorithm.verifier(BouncyCastle.PROVIDER, alias.getValue()), DIGEST, signed))
                        .as(alias.getKey())
                        .isTrue();
            }
        }
    }

    private static List<Algorithm> algorithms(Client client) {
        return client.algorithms("Signature").stream().map(Algorithm::new).toList();
    }
}
