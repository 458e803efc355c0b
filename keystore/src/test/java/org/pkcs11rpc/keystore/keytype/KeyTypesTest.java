package org.pkcs11rpc.keystore.keytype;

import static org.assertj.core.api.Assertions.assertThat;

import java.security.GeneralSecurityException;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.bouncycastle.jce.provider.BouncyCastleProvider;
import org.junit.jupiter.api.Test;

/** The compiler cannot tell that a new key pair type lacks its row in {@link KeyTypes}, so this test does. */
class KeyTypesTest {
    /** One JCA algorithm for each implementation of {@link KeyPairType}. */
    private static final List<String> ALGORITHMS = List.of("RSA", "EC", "EdDSA", "XDH", "DH", "ML-DSA");

    @Test
    void everyKeyPairTypeIsFoundByARow() throws GeneralSecurityException {
        List<Class<?>> found = new ArrayList<>();
        for (String algorithm : ALGORITHMS) {
            KeyPairGenerator generator = algorithm.equals("ML-DSA")
                    ? KeyPairGenerator.getInstance("ML-DSA-65", new BouncyCastleProvider())
                    : KeyPairGenerator.getInstance(algorithm);
            KeyPair pair = generator.generateKeyPair();
            KeyPairType type = KeyTypes.of(pair.getPublic()).orElseThrow();
            try (SoftwareKey key = SoftwareKey.of(pair.getPrivate())) {
                assertThat(key.keyType()).isEqualTo(type);
                assertThat(KeyTypes.of(key.values())).contains(type);
            }
            assertThat(KeyTypes.named(algorithm)).containsInstanceOf(type.getClass());
            found.add(type.getClass());
        }
        assertThat(found).hasSameElementsAs(implementationsOf(KeyPairType.class).toList());
    }

    private static Stream<Class<?>> implementationsOf(Class<?> type) {
        return type.isInterface()
                ? Stream.of(type.getPermittedSubclasses()).flatMap(KeyTypesTest::implementationsOf)
                : Stream.of(type);
    }
}
