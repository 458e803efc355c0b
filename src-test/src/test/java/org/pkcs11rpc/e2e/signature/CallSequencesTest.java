package org.pkcs11rpc.e2e.signature;

import static org.assertj.core.api.Assertions.assertThat;

import java.security.GeneralSecurityException;
import java.security.PrivateKey;
import java.security.PublicKey;
import java.security.Signature;
import java.util.HexFormat;
import java.util.Random;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.pkcs11rpc.e2e.signing.Client;
import org.pkcs11rpc.e2e.signing.Feeding;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.StandardToken;

/** Seeded random calls go to ours and to the JDK's, which must give the same bytes or the same exception. */
class CallSequencesTest {
    private interface Step {
        Object on(Signature signature, PrivateKey key) throws Exception;
    }

    @ParameterizedTest
    @ValueSource(strings = {"SHA256withRSA", "SHA3-384withRSA", "Ed25519", "Ed448"})
    void deterministicAlgorithmsAgreeWithTheJdk(String name) throws Exception {
        KeyType type = new Algorithm(name).keyTypes().get(0);
        PublicKey publicKey = Algorithm.publicKey(type);
        PrivateKey twin = StandardToken.identity(type).key().privateKey();
        Random random = new Random(name.hashCode());
        try (Client client = Client.newest()) {
            Signature ours = Signature.getInstance(name, client.provider());
            Signature jdk = Signature.getInstance(name, type == KeyType.RSA ? "SunRsaSign" : "SunEC");
            PrivateKey key = client.key(type);
            jdk.initSign(twin);
            byte[] ofNothing = Algorithm.sign(jdk, new byte[0]);
            ours.initSign(key);
            for (int i = 0; i < 400; i++) {
                Step step = step(random, publicKey, ofNothing);
                assertThat(outcome(step, ours, key)).as("step %d", i).isEqualTo(outcome(step, jdk, twin));
            }
        }
    }

    /** Each end follows an empty update, since the JDK's EdDSA can fail where it has had none. */
    private static Step step(Random random, PublicKey publicKey, byte[] ofNothing) {
        byte[] data = Feeding.message(random.nextInt(200));
        Feeding feeding = Feeding.any(random);
        return switch (random.nextInt(10)) {
            case 0, 1 ->
                (signature, key) -> {
                    signature.initSign(key);
                    return "signing";
                };
            case 2 ->
                (signature, key) -> {
                    signature.initVerify(publicKey);
                    return "verifying";
                };
            case 3, 4 -> (signature, key) -> HexFormat.of().formatHex(Algorithm.sign(signature, new byte[0]));
            case 5 ->
                (signature, key) -> {
                    byte[] output = new byte[300];
                    signature.update(new byte[0]);
                    return signature.sign(output, 7, 290) + HexFormat.of().formatHex(output);
                };
            case 6 -> (signature, key) -> Algorithm.verify(signature, new byte[0], ofNothing);
            default ->
                (signature, key) -> {
                    feeding.feed(signature, data);
                    return "fed";
                };
        };
    }

    private static Object outcome(Step step, Signature signature, PrivateKey key) throws Exception {
        try {
            return step.on(signature, key);
        } catch (GeneralSecurityException e) {
            return e.getClass();
        }
    }
}
