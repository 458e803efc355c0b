package org.pkcs11rpc.e2e.generator;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.pkcs11rpc.e2e.cipher.Rig.bytes;

import java.nio.ByteBuffer;
import java.security.GeneralSecurityException;
import java.security.InvalidKeyException;
import java.security.KeyFactory;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.PrivateKey;
import java.security.ProviderException;
import java.security.SecureRandom;
import java.security.spec.InvalidKeySpecException;
import java.security.spec.PKCS8EncodedKeySpec;
import java.security.spec.X509EncodedKeySpec;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import javax.crypto.KeyGenerator;
import javax.crypto.SecretKey;
import javax.crypto.SecretKeyFactory;
import javax.crypto.spec.SecretKeySpec;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;
import org.pkcs11rpc.e2e.cipher.Rig;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.keystore.TokenKey;
import org.pkcs11rpc.keystore.TokenKeySpec;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Template;

/** Walks the generators, the factories and the random source, on every server and both modules. */
class EveryServiceTest {
    private static final Template READABLE =
            Template.EMPTY.with(AttributeType.SENSITIVE, false).with(AttributeType.EXTRACTABLE, true);
    private static final Map<String, KeyPair> SOFTWARE_PAIRS = new HashMap<>();

    static Stream<Arguments> pairGenerators() {
        return services("KeyPairGenerator");
    }

    static Stream<Arguments> keyFactories() {
        return services("KeyFactory");
    }

    static Stream<Arguments> keyGenerators() {
        return services("KeyGenerator");
    }

    static Stream<Arguments> secretKeyFactories() {
        return services("SecretKeyFactory");
    }

    static Stream<Arguments> randoms() {
        return services("SecureRandom");
    }

    private static Stream<Arguments> services(String type) {
        return Rig.all().stream().flatMap(rig -> rig.algorithms(type).stream().map(name -> Arguments.of(rig, name)));
    }

    @ParameterizedTest(autoCloseArguments = false)
    @MethodSource("pairGenerators")
    void generatesAPair(Rig rig, String name) throws Exception {
        KeyPairGenerator generator = KeyPairGenerator.getInstance(name, rig.provider());
        if (name.matches("RSA.*|DiffieHellman")) {
            generator.initialize(2048);
        }
        if (lacks(rig, name)) {
            assertThatThrownBy(generator::generateKeyPair)
                    .isInstanceOf(ProviderException.class)
                    .hasMessageContaining("CKR_");
            return;
        }
        KeyPair pair = generator.generateKeyPair();
        Proofs.assertPair(rig, pair.getPrivate(), pair.getPublic());
        assertThat(((TokenKey) pair.getPrivate()).isPermanent()).isFalse();
        if (name.matches("(Ed|X)\\d+")) {
            assertThat(KeyFactory.getInstance(name).translateKey(pair.getPublic()))
                    .isEqualTo(pair.getPublic());
        }
    }

    @ParameterizedTest(autoCloseArguments = false)
    @MethodSource("keyFactories")
    void importsAPrivateKey(Rig rig, String name) throws Exception {
        KeyPair pair = softwarePair(name);
        KeyFactory factory = KeyFactory.getInstance(name, rig.provider());
        X509EncodedKeySpec publicSpec = factory.getKeySpec(pair.getPublic(), X509EncodedKeySpec.class);
        assertThat(factory.generatePublic(publicSpec)).isEqualTo(pair.getPublic());
        assertThat(factory.translateKey(pair.getPublic())).isEqualTo(pair.getPublic());

        PKCS8EncodedKeySpec spec = new PKCS8EncodedKeySpec(pair.getPrivate().getEncoded());
        if (lacks(rig, name)) {
            assertThatThrownBy(() -> Proofs.assertPair(rig, factory.generatePrivate(spec), pair.getPublic()))
                    .hasMessageContaining("CKR_");
            return;
        }
        PrivateKey key = factory.generatePrivate(spec);
        Proofs.assertPair(rig, key, pair.getPublic());
        Proofs.assertPair(rig, (PrivateKey) factory.translateKey(pair.getPrivate()), pair.getPublic());
        assertThat(factory.translateKey(key)).isSameAs(key);
        assertThatThrownBy(() -> factory.getKeySpec(key, PKCS8EncodedKeySpec.class))
                .isInstanceOf(InvalidKeySpecException.class)
                .hasMessageContaining("never revealed");
    }

    @ParameterizedTest(autoCloseArguments = false)
    @MethodSource("keyGenerators")
    void generatesASecretKey(Rig rig, String name) throws Exception {
        KeyGenerator generator = KeyGenerator.getInstance(name, rig.provider());
        SecretKeyFactory factory = SecretKeyFactory.getInstance(name, rig.provider());
        SecretKey sensitive = generator.generateKey();
        assertThat(sensitive.getAlgorithm()).isEqualTo(name);
        assertThatThrownBy(() -> factory.getKeySpec(sensitive, SecretKeySpec.class))
                .isInstanceOf(InvalidKeySpecException.class)
                .hasMessageContaining("sensitive");

        generator.init(TokenKeySpec.defaults().withAttributes(READABLE));
        SecretKey readable = generator.generateKey();
        SecretKeySpec value = (SecretKeySpec) factory.getKeySpec(readable, SecretKeySpec.class);
        assertThat(value.getEncoded())
                .hasSize(
                        name.startsWith("Hmac")
                                ? KeyGenerator.getInstance(name).generateKey().getEncoded().length
                                : 32);
        Proofs.assertSame(rig, readable, value);
        assertThat(Proofs.fingerprint(rig.provider(), sensitive))
                .isNotEqualTo(Proofs.fingerprint(rig.provider(), readable));
    }

    @ParameterizedTest(autoCloseArguments = false)
    @MethodSource("secretKeyFactories")
    void importsASecretKey(Rig rig, String name) throws Exception {
        SecretKeySpec software = new SecretKeySpec(bytes(24), name);
        SecretKeyFactory factory = SecretKeyFactory.getInstance(name, rig.provider());
        SecretKey key = factory.generateSecret(software);
        Proofs.assertSame(rig, key, software);
        Proofs.assertSame(rig, factory.translateKey(software), software);
        assertThat(factory.translateKey(key)).isSameAs(key);
        assertThatThrownBy(() -> factory.translateKey(new SecretKeySpec(bytes(24), "DESede")))
                .isInstanceOf(InvalidKeyException.class);
    }

    @ParameterizedTest(autoCloseArguments = false)
    @MethodSource("randoms")
    void drawsRandomBytes(Rig rig, String name) throws Exception {
        SecureRandom random = SecureRandom.getInstance(name, rig.provider());
        random.setSeed(bytes(32));
        random.nextBytes(new byte[0]);
        Set<Long> seen = new HashSet<>();
        int words = 0;
        for (int length : new int[] {8, 4096, 1024 * 1024 + 8}) {
            byte[] drawn = new byte[length];
            random.nextBytes(drawn);
            for (ByteBuffer buffer = ByteBuffer.wrap(drawn); buffer.hasRemaining(); words++) {
                seen.add(buffer.getLong());
            }
        }
        assertThat(seen).hasSize(words);
        assertThat(random.generateSeed(33)).hasSize(33).isNotEqualTo(new byte[33]);
    }

    /** NSS has no curve of 448 bits. */
    private static boolean lacks(Rig rig, String name) {
        return rig.isNss() && name.endsWith("448");
    }

    private static KeyPair softwarePair(String name) throws GeneralSecurityException {
        if (!SOFTWARE_PAIRS.containsKey(name)) {
            SOFTWARE_PAIRS.put(
                    name,
                    name.equals("RSA")
                            ? Rig.pair(KeyType.RSA)
                            : KeyPairGenerator.getInstance(name).generateKeyPair());
        }
        return SOFTWARE_PAIRS.get(name);
    }
}
