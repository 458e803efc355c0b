package org.pkcs11rpc.e2e.mac;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.security.InvalidAlgorithmParameterException;
import java.security.InvalidKeyException;
import java.security.Key;
import java.security.ProviderException;
import java.security.Security;
import java.util.List;
import java.util.Random;
import javax.crypto.KeyGenerator;
import javax.crypto.Mac;
import javax.crypto.SecretKey;
import javax.crypto.ShortBufferException;
import javax.crypto.spec.IvParameterSpec;
import javax.crypto.spec.SecretKeySpec;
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
import org.pkcs11rpc.fixture.Interceptor;
import org.pkcs11rpc.fixture.Modules;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tap;

/** Every MAC on both modules, with the JDK or, for CMAC, Bouncy Castle as the referee. */
class MacTest {
    private static final int STREAMED_FROM = 1 << 20;
    private static final byte[] MESSAGE = Feeding.message(100);
    private static final SecretKey AES = new SecretKeySpec(StandardToken.aesKey(), "AES");
    private static final SecretKey HMAC = new SecretKeySpec(StandardToken.hmacKey(), "HmacSHA256");

    @ParameterizedTest
    @MethodSource("org.pkcs11rpc.fixture.Generation#selected")
    void everyMacOnSoftHsmIsRightOrRefusedAtInit(Generation generation) throws Exception {
        try (Client client = Client.of(StandardToken.server(generation))) {
            for (String name : client.algorithms("Mac")) {
                Key key = client.key(isCmac(name) ? "aes" : "hmac");
                assertRightOrRefused(client, name, key, name.contains("SHA3-") || name.contains("/"));
            }
        }
    }

    @Test
    void everyMacOnNssIsRightOrRefusedAtInit() throws Exception {
        try (Client client = Nss.client()) {
            for (String name : client.algorithms("Mac")) {
                assertRightOrRefused(client, name, twin(name), name.contains("/"));
            }
        }
    }

    private static void assertRightOrRefused(Client client, String name, Key key, boolean lacking) throws Exception {
        if (lacking) {
            assertThatThrownBy(() -> mac(client, name, key))
                    .as(name)
                    .isInstanceOf(InvalidKeyException.class)
                    .hasMessageMatching(".*CKM_SHA\\w+_HMAC.*");
            return;
        }
        Mac ours = mac(client, name, key);
        Mac referee = referee(name, twin(name));
        assertThat(ours.getMacLength()).isEqualTo(referee.getMacLength());
        for (int length : new int[] {0, 1, 15, 16, 17, 63, 64, 65, 128, 129, STREAMED_FROM + 1}) {
            byte[] message = Feeding.message(length);
            assertThat(ours.doFinal(message)).as("%s of %d bytes", name, length).isEqualTo(referee.doFinal(message));
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"HmacSHA256", "AESCMAC"})
    @Tag(Modules.TAG)
    void everyWayOfFeedingOnBothSidesOfTheStreamingLimit(String name) throws Exception {
        try (Client client = Client.newest()) {
            Mac ours = mac(client, name, client.key(isCmac(name) ? "aes" : "hmac"));
            for (int length :
                    new int[] {0, 17, STREAMED_FROM - 1, STREAMED_FROM, STREAMED_FROM + 1, 2 * STREAMED_FROM + 5}) {
                byte[] message = Feeding.message(length);
                byte[] expected = referee(name, twin(name)).doFinal(message);
                for (Feeding feeding : Feeding.values()) {
                    feeding.feed(ours, message);
                    assertThat(ours.doFinal())
                            .as("%d bytes, %s", length, feeding)
                            .isEqualTo(expected);
                }
            }
        }
    }

    @Test
    @Tag(Modules.TAG)
    void softwareKeysOfAnyLengthAndNameGiveTheJdksHmac() throws Exception {
        try (Client softHsm = Client.newest();
                Client nss = Nss.client()) {
            for (Client client : List.of(softHsm, nss)) {
                for (String name : List.of("HmacSHA1", "HmacSHA256", "HmacSHA512")) {
                    for (int length : new int[] {1, 19, 20, 31, 32, 63, 64, 65, 128, 129, 5000}) {
                        SecretKey key = new SecretKeySpec(Feeding.message(length), length == 32 ? "AES" : "anything");
                        assertThat(mac(client, name, key).doFinal(MESSAGE))
                                .as("%s with a key of %d bytes", name, length)
                                .isEqualTo(referee(name, key).doFinal(MESSAGE));
                    }
                }
            }
        }
    }

    @Test
    void softHsmRefusesATokenKeyShorterThanTheDigest() throws Exception {
        try (Client client = Client.newest()) {
            KeyGenerator generator = KeyGenerator.getInstance("HmacSHA256", client.provider());
            assertThatThrownBy(() -> mac(client, "HmacSHA512", generator.generateKey()))
                    .isInstanceOf(InvalidKeyException.class)
                    .hasMessageContaining("CKR_KEY_SIZE_RANGE");
        }
    }

    @Test
    @Tag(Modules.TAG)
    void randomCallsAgreeWithTheJdk() throws Exception {
        Random random = new Random(4231);
        try (Client client = Client.newest()) {
            Key key = client.key("hmac");
            Mac ours = mac(client, "HmacSHA384", key);
            Mac jdk = referee("HmacSHA384", HMAC);
            for (int step = 0; step < 400; step++) {
                byte[] data = Feeding.message(random.nextInt(20) == 0 ? STREAMED_FROM : random.nextInt(300));
                switch (random.nextInt(9)) {
                    case 0 -> {
                        ours.reset();
                        jdk.reset();
                    }
                    case 1 -> {
                        ours.init(key);
                        jdk.init(HMAC);
                    }
                    case 2 ->
                        assertThatThrownBy(() -> ours.doFinal(new byte[48], 1))
                                .isInstanceOf(ShortBufferException.class);
                    case 3, 4 -> assertThat(ours.doFinal()).as("step %d", step).isEqualTo(jdk.doFinal());
                    default -> {
                        Feeding.any(random).feed(ours, data);
                        jdk.update(data);
                    }
                }
            }
        }
    }

    @Test
    void aShortMessageCostsOneRoundTrip() throws Exception {
        try (Tap tap = Tap.before(StandardToken.server(Generation.newest()));
                Client client = Client.of(tap)) {
            Key key = client.key("hmac");
            byte[] first = mac(client, "HmacSHA256", key).doFinal(MESSAGE);
            tap.reset();
            Mac mac = mac(client, "HmacSHA256", key);
            Feeding.PIECES.feed(mac, MESSAGE);
            assertThat(mac.doFinal()).isEqualTo(first);
            assertThat(tap.callNames()).containsExactly("C_SignInit", "C_Sign");
            assertThat(tap.roundTrips()).isOne();
        }
    }

    @Test
    @Tag(Modules.TAG)
    void whatIsLeftOfABrokenMessageGetsNoMac() throws Exception {
        try (Tap tap = Tap.before(StandardToken.server(Generation.newest()));
                Client client = Client.of(tap)) {
            Mac mac = mac(client, "HmacSHA256", client.key("hmac"));
            tap.on("C_SignUpdate", Interceptor.cutBefore().onlyAt(2));
            assertThatThrownBy(() -> {
                        for (int i = 0; i < 16; i++) {
                            mac.update(new byte[STREAMED_FROM]);
                        }
                    })
                    .isInstanceOf(ProviderException.class);
            assertThatThrownBy(() -> mac.update(MESSAGE)).isInstanceOf(ProviderException.class);
            assertThatThrownBy(mac::doFinal).isInstanceOf(ProviderException.class);
            assertThat(mac.doFinal(MESSAGE))
                    .isEqualTo(referee("HmacSHA256", HMAC).doFinal(MESSAGE));
        }
    }

    @Test
    @Tag(Modules.TAG)
    void wrongKeysAndParametersAreRefused() throws Exception {
        try (Client client = Client.newest()) {
            assertThatThrownBy(() -> mac(client, "AESCMAC", client.key("hmac")))
                    .hasMessageContaining("needs an AES key");
            assertThatThrownBy(() -> mac(client, "HmacSHA256", client.key("aes")))
                    .hasMessageContaining("use AESCMAC");
            Mac mac = mac(client, "HmacSHA256", client.key("hmac"));
            assertThatThrownBy(() -> mac.init(HMAC, new IvParameterSpec(MESSAGE)))
                    .isInstanceOf(InvalidAlgorithmParameterException.class);
            assertThatThrownBy(() -> mac.init(null)).isInstanceOf(InvalidKeyException.class);
            assertThatThrownBy(() -> mac.init(client.key("rsa")))
                    .isInstanceOf(InvalidKeyException.class)
                    .hasMessageContaining("secret key");
            assertThatThrownBy(mac::doFinal).isInstanceOf(IllegalStateException.class);
        }
    }

    private static boolean isCmac(String name) {
        return name.equals("AESCMAC");
    }

    private static SecretKey twin(String name) {
        return isCmac(name) ? AES : HMAC;
    }

    private static Mac mac(Client client, String name, Key key) throws Exception {
        Mac mac = Mac.getInstance(name, client.provider());
        mac.init(key);
        return mac;
    }

    private static Mac referee(String name, Key key) throws Exception {
        Mac mac = Mac.getInstance(name, isCmac(name) ? BouncyCastle.PROVIDER : Security.getProvider("SunJCE"));
        mac.init(key);
        return mac;
    }
}
