package org.pkcs11rpc.e2e.cipher;

import static javax.crypto.Cipher.DECRYPT_MODE;
import static javax.crypto.Cipher.ENCRYPT_MODE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.pkcs11rpc.e2e.cipher.Rig.bytes;

import com.sun.management.ThreadMXBean;
import java.io.ByteArrayOutputStream;
import java.lang.management.ManagementFactory;
import java.nio.ByteBuffer;
import java.security.Key;
import java.security.KeyStore;
import java.security.Provider;
import java.security.ProviderException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.Future;
import javax.crypto.Cipher;
import javax.crypto.Mac;
import javax.crypto.SecretKey;
import javax.crypto.spec.SecretKeySpec;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.pkcs11rpc.e2e.recovery.Rig;
import org.pkcs11rpc.fixture.Await;
import org.pkcs11rpc.fixture.Ckr;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.Interceptor;
import org.pkcs11rpc.fixture.Modules;
import org.pkcs11rpc.fixture.Quirks;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tap;
import org.pkcs11rpc.fixture.Tools;
import org.pkcs11rpc.provider.Pkcs11RpcProvider;

/** Messages of many pieces: their round trips, their memory, and what happens when one piece fails. */
class LongMessageTest {
    private static final int MIB = 1 << 20;

    /** The calls for each piece of a stream but the first. */
    private static final int PARTS = 4;

    private static final long FUNCTION_NOT_SUPPORTED = 0x54;
    private static final String CBC = "AES/CBC/PKCS5Padding";
    private static final String CTR = "AES/CTR/NoPadding";
    private static final String GCM = "AES/GCM/NoPadding";
    private static final SecretKey AES = new SecretKeySpec(StandardToken.aesKey(), "AES");

    /** So long that the window does not depend on how busy this machine is. */
    private static final String PATIENT = "x-timeout=3600s";

    @AutoClose
    private final Rig rig = new Rig();

    private final Tap tap = rig.tap();

    @Test
    void sixtyFourPiecesTakeNineRoundTrips() throws Exception {
        Cipher cipher = cipher(rig.open(tap, PATIENT), CBC, ENCRYPT_MODE);
        byte[] message = new byte[64 * MIB];
        cipher.doFinal();
        tap.reset();

        assertSame(cipher.doFinal(message), expected(CBC, message));
        assertThat(tap.roundTrips()).isEqualTo(9);
    }

    @ParameterizedTest
    @ValueSource(strings = {CBC, CTR, "AES"})
    @Tag(Modules.TAG)
    void anUpdateOfEightPiecesTakesOneRoundTrip(String name) throws Exception {
        Cipher cipher = cipher(rig.open(tap, PATIENT), name, DECRYPT_MODE);
        byte[] message = bytes(10 * MIB + 3);
        byte[] ciphertext = expected(name, message);
        ByteArrayOutputStream output = new ByteArrayOutputStream();
        output.writeBytes(cipher.update(ciphertext, 0, MIB + 21));
        tap.reset();

        output.writeBytes(cipher.update(ciphertext, MIB + 21, 8 * MIB));

        assertThat(tap.roundTrips()).isOne();
        output.writeBytes(cipher.doFinal(ciphertext, 9 * MIB + 21, ciphertext.length - 9 * MIB - 21));
        assertSame(output.toByteArray(), message);
    }

    @ParameterizedTest(autoCloseArguments = false)
    @MethodSource("org.pkcs11rpc.e2e.cipher.Rig#all")
    void everyServerAgreesWithTheJdkInPlace(org.pkcs11rpc.e2e.cipher.Rig shared) throws Exception {
        byte[] message = bytes(3 * MIB + 5);
        for (String name : shared.carriesStructures() ? List.of(CBC, CTR, "AES") : List.of(CBC, "AES")) {
            ByteBuffer buffer =
                    ByteBuffer.allocateDirect(message.length + 64).put(message).flip();
            ByteBuffer ciphertext = buffer.duplicate().clear().position(7);
            shared.cipher(name, ENCRYPT_MODE, AES, SunJce.parametersFor(name)).doFinal(buffer, ciphertext);
            assertThat(ciphertext.flip().position(7).mismatch(ByteBuffer.wrap(expected(name, message))))
                    .isEqualTo(-1);

            shared.cipher(name, DECRYPT_MODE, AES, SunJce.parametersFor(name)).doFinal(ciphertext, buffer.clear());
            assertThat(buffer.flip().mismatch(ByteBuffer.wrap(message))).isEqualTo(-1);
        }
    }

    @Test
    void aMessageInPlaceSurvivesALossInTheMiddleOfABatch() throws Exception {
        Cipher cipher = cipher(rig.open(tap, PATIENT), CBC, ENCRYPT_MODE);
        byte[] message = bytes(4 * MIB);
        byte[] buffer = Arrays.copyOf(message, message.length + 16);
        tap.on("C_EncryptUpdate", Interceptor.cutAfter().onlyAt(5));

        cipher.doFinal(buffer, 0, message.length, buffer);

        assertSame(buffer, expected(CBC, message));
        assertThat(tap.connectionsOpened()).isEqualTo(2);
    }

    @Test
    void aTokenWithNoMultiPartCallsGetsSinglePiecesAndKeepsItsConnection() throws Exception {
        tap.intercept(Quirks.unknownMaker());
        tap.on("C_EncryptUpdate", Interceptor.fail(FUNCTION_NOT_SUPPORTED));
        tap.on("C_EncryptFinal", Interceptor.fail(FUNCTION_NOT_SUPPORTED));
        Cipher cipher = cipher(rig.open(tap, PATIENT), CBC, ENCRYPT_MODE);
        byte[] message = bytes(4 * MIB);

        assertSame(cipher.doFinal(message), expected(CBC, message));
        assertThat(tap.calls("C_EncryptUpdate")).hasSize(12);
        assertThat(tap.connectionsOpened()).isOne();
    }

    @ParameterizedTest
    @ValueSource(strings = {"C_SignUpdate", "C_EncryptUpdate"})
    void aStreamRunsEightPiecesAheadOfItsReplies(String call) throws Exception {
        KeyStore store = rig.open(tap, PATIENT);
        Mac mac = hmac(store.getProvider(), store.getKey("hmac", null));
        Cipher cipher = cipher(store, GCM, ENCRYPT_MODE);
        byte[] message = bytes(12 * MIB);
        ByteArrayOutputStream output = new ByteArrayOutputStream();
        boolean isMac = call.equals("C_SignUpdate");
        CountDownLatch answer = new CountDownLatch(1);
        tap.on(call, Interceptor.holdUntil(answer).onlyAt(2 + PARTS));

        Future<byte[]> result = Rig.inBackground(() -> {
            for (int at = 0; at < message.length; at += 65536) {
                if (isMac) {
                    mac.update(message, at, 65536);
                } else {
                    output.writeBytes(cipher.update(message, at, 65536));
                }
            }
            output.writeBytes(isMac ? mac.doFinal() : cipher.doFinal());
            return output.toByteArray();
        });
        Await.until("eight pieces follow the third", () -> tap.calls(call).size() >= 1 + 10 * PARTS);
        assertThat(tap.calls(call)).hasSize(1 + 10 * PARTS);
        answer.countDown();

        Mac referee = Mac.getInstance("HmacSHA256", "SunJCE");
        referee.init(new SecretKeySpec(StandardToken.hmacKey(), "HmacSHA256"));
        assertSame(result.get(), isMac ? referee.doFinal(message) : expected(GCM, message));
    }

    @Test
    void streamsShareOneWindow() throws Exception {
        KeyStore store = rig.open(tap, PATIENT);
        List<Mac> macs = new ArrayList<>();
        for (int i = 0; i < 4; i++) {
            macs.add(hmac(store.getProvider(), store.getKey("hmac", null)));
            macs.get(i).update(new byte[2 * MIB + 1]);
        }
        CountDownLatch answer = new CountDownLatch(1);
        tap.reset();
        tap.on("C_SignUpdate", Interceptor.holdUntil(answer).once());

        Future<byte[]> result = Rig.inBackground(() -> macs.get(0).doFinal(new byte[10 * MIB]));

        Await.until(
                "two pieces follow the one that is held",
                () -> tap.calls("C_SignUpdate").size() >= 3 * PARTS);
        assertThat(tap.calls("C_SignUpdate")).hasSize(3 * PARTS);
        answer.countDown();
        assertThat(result.get()).isEqualTo(macs.get(1).doFinal(new byte[10 * MIB]));
    }

    @Test
    void gcmFedAsByACipherInputStreamFallsOnlyOnePieceBehind() throws Exception {
        Cipher cipher = cipher(rig.open(tap, PATIENT), GCM, ENCRYPT_MODE);
        for (int fed = 0; fed < 5 * MIB; fed += 512) {
            cipher.update(new byte[512]);
        }
        assertThat(cipher.getOutputSize(0)).isLessThanOrEqualTo(MIB + 16);
    }

    @Test
    void nothingIsReleasedAfterAPieceThatFailedWhileOthersWereUnderWay() throws Exception {
        KeyStore store = rig.open(tap, PATIENT);
        Mac mac = hmac(store.getProvider(), store.getKey("hmac", null));
        Cipher cipher = cipher(store, GCM, ENCRYPT_MODE);
        byte[] message = bytes(6 * MIB);
        // The token never sees the start of the fourth piece, and so takes all that follows.
        tap.on("C_SignUpdate", Interceptor.fail(Ckr.GENERAL_ERROR).onlyAt(2 + 2 * PARTS));
        tap.on("C_EncryptUpdate", Interceptor.fail(Ckr.GENERAL_ERROR).onlyAt(2 + 2 * PARTS));

        mac.update(message);
        assertThat(cipher.update(message).length).isLessThanOrEqualTo(3 * MIB);

        assertThatThrownBy(mac::doFinal).isInstanceOf(ProviderException.class).hasMessageContaining("C_SignUpdate");
        assertThatThrownBy(cipher::doFinal)
                .isInstanceOf(ProviderException.class)
                .hasMessageContaining("C_EncryptUpdate");
    }

    @ParameterizedTest
    @ValueSource(strings = {CBC, GCM})
    void aMebibyteAllocatesLittleMoreThanItsResult(String name) throws Exception {
        ThreadMXBean threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
        KeyStore store = rig.open(tap);
        byte[] message = bytes(MIB);
        cipher(store, name, ENCRYPT_MODE).doFinal(message);
        Cipher cipher = cipher(store, name, ENCRYPT_MODE);

        long before = threads.getCurrentThreadAllocatedBytes();
        cipher.doFinal(message);

        assertThat(threads.getCurrentThreadAllocatedBytes() - before).isLessThan(MIB + MIB / 4);
    }

    @Test
    void aFullWindowFitsInASmallHeap() {
        String uri = StandardToken.server(Generation.newest()).uri("web") + "&pin-value=" + SoftHsm.PIN + "&" + PATIENT;

        String output =
                Tools.java(Streams.class, "-Xmx64m", "-XX:+UseG1GC").with(uri).output();

        assertThat(output.strip().lines())
                .containsExactly(GCM + " " + ((96 << 20) + 16), CBC + " " + ((96 << 20) + 16));
    }

    static final class Streams {
        private Streams() {}

        public static void main(String[] arguments) throws Exception {
            Provider provider = new Pkcs11RpcProvider().configure(arguments[0]);
            KeyStore store = KeyStore.getInstance("PKCS11RPC", provider);
            store.load(null, null);
            for (String name : List.of(GCM, CBC)) {
                Cipher cipher = Cipher.getInstance(name, provider);
                cipher.init(ENCRYPT_MODE, store.getKey("aes", null));
                byte[] piece = new byte[name.equals(GCM) ? MIB : 8 * MIB];
                int total = 0;
                for (int fed = 0; fed < 96 * MIB; fed += piece.length) {
                    total += cipher.update(piece).length;
                }
                System.out.println(name + " " + (total + cipher.doFinal().length));
            }
        }
    }

    private static Cipher cipher(KeyStore store, String name, int mode) throws Exception {
        Cipher cipher = Cipher.getInstance(name, store.getProvider());
        cipher.init(mode, store.getKey("aes", null), SunJce.parametersFor(name));
        return cipher;
    }

    private static Mac hmac(Provider provider, Key key) throws Exception {
        Mac mac = Mac.getInstance("HmacSHA256", provider);
        mac.init(key);
        return mac;
    }

    private static byte[] expected(String name, byte[] message) throws Exception {
        return SunJce.encrypt(name, AES, SunJce.parametersFor(name), message);
    }

    private static void assertSame(byte[] actual, byte[] expected) {
        assertThat(Arrays.mismatch(actual, expected)).isEqualTo(-1);
    }
}
