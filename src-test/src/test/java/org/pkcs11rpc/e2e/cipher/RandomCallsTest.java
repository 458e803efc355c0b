package org.pkcs11rpc.e2e.cipher;

import static javax.crypto.Cipher.DECRYPT_MODE;
import static javax.crypto.Cipher.ENCRYPT_MODE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.pkcs11rpc.e2e.cipher.Rig.bytes;

import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.security.GeneralSecurityException;
import java.security.spec.AlgorithmParameterSpec;
import java.util.Arrays;
import java.util.Objects;
import java.util.Random;
import java.util.stream.Stream;
import javax.crypto.AEADBadTagException;
import javax.crypto.Cipher;
import javax.crypto.SecretKey;
import javax.crypto.ShortBufferException;
import javax.crypto.spec.GCMParameterSpec;
import javax.crypto.spec.IvParameterSpec;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

/** Seeded sequences of calls, each made on our cipher and on SunJCE's. */
class RandomCallsTest {
    private static final int MESSAGES = 120;
    private static final SecretKey SOFTWARE = Rig.aes(16);

    static Stream<Arguments> cases() {
        return Stream.of(
                        "ECB/NoPadding",
                        "ECB/PKCS5Padding",
                        "CBC/NoPadding",
                        "CBC/PKCS5Padding",
                        "CTR/NoPadding",
                        "GCM/NoPadding")
                .flatMap(mode -> Rig.bothModules().stream().map(rig -> Arguments.of(rig, "AES/" + mode)));
    }

    @ParameterizedTest(autoCloseArguments = false)
    @MethodSource("cases")
    void givesWhatSunJceGives(Rig rig, String name) throws Exception {
        Twins twins = new Twins(rig, name);
        for (int i = 0; i < MESSAGES; i++) {
            twins.message(i);
        }
    }

    private static final class Twins {
        private final Random random;
        private final String name;
        private final boolean gcm;
        private final SecretKey key;
        private final Cipher ours;
        private final Cipher theirs;
        private AlgorithmParameterSpec parameters;
        private boolean encrypting;
        private boolean ready;

        Twins(Rig rig, String name) throws GeneralSecurityException {
            this.random = new Random(name.hashCode());
            this.name = name;
            this.gcm = name.contains("GCM");
            this.key = rig.copy(SOFTWARE);
            this.ours = Cipher.getInstance(name, rig.provider());
            this.theirs = Cipher.getInstance(name, "SunJCE");
        }

        void message(int number) throws Exception {
            if (!ready || random.nextInt(3) == 0) {
                init();
            }
            byte[] aad = next(gcm ? random.nextInt(3) * random.nextInt(20) : 0);
            ByteBuffer input = ByteBuffer.wrap(input(aad));
            if (gcm) {
                ours.updateAAD(aad, 0, aad.length / 2);
                ours.updateAAD(ByteBuffer.wrap(aad).position(aad.length / 2));
                theirs.updateAAD(aad);
            }
            ByteArrayOutputStream ourOutput = new ByteArrayOutputStream();
            ByteArrayOutputStream theirOutput = new ByteArrayOutputStream();
            while (input.hasRemaining() && random.nextInt(5) > 0) {
                byte[] piece = new byte[1 + random.nextInt(Math.min(40, input.remaining()))];
                input.get(piece);
                if (!gcm) {
                    assertThat(ours.getOutputSize(piece.length)).isEqualTo(theirs.getOutputSize(piece.length));
                }
                ourOutput.writeBytes(call(piece, false));
                theirOutput.writeBytes(Objects.requireNonNullElse(theirs.update(piece), new byte[0]));
                assertThat(gcm || ourOutput.size() == theirOutput.size())
                        .as("as eager")
                        .isTrue();
            }
            ready = false;
            if (random.nextInt(10) > 0) {
                finish(
                        number,
                        Arrays.copyOfRange(input.array(), input.position(), input.limit()),
                        ourOutput,
                        theirOutput);
            }
        }

        private void finish(int number, byte[] rest, ByteArrayOutputStream ourOutput, ByteArrayOutputStream theirOutput)
                throws Exception {
            try {
                theirOutput.writeBytes(theirs.doFinal(rest));
            } catch (GeneralSecurityException refusal) {
                // SunJCE calls a GCM message that is shorter than its tag by several names.
                assertThatThrownBy(() -> call(rest, true), "message %d", number)
                        .isInstanceOf(gcm ? AEADBadTagException.class : refusal.getClass());
                return;
            }
            ourOutput.writeBytes(call(rest, true));
            assertThat(ourOutput.toByteArray()).as("message %d", number).isEqualTo(theirOutput.toByteArray());
            ready = !(gcm && encrypting);
        }

        private void init() throws GeneralSecurityException {
            encrypting = random.nextBoolean();
            parameters = gcm
                    ? new GCMParameterSpec(
                            96 + 8 * random.nextInt(5), next(random.nextBoolean() ? 12 : 8 + random.nextInt(40)))
                    : name.contains("ECB") ? null : new IvParameterSpec(next(16));
            ours.init(encrypting ? ENCRYPT_MODE : DECRYPT_MODE, key, parameters);
            theirs.init(encrypting ? ENCRYPT_MODE : DECRYPT_MODE, SOFTWARE, parameters);
        }

        /** Mostly sound, and now and then of a wrong length or with a flipped bit. */
        private byte[] input(byte[] aad) throws GeneralSecurityException {
            byte[] input = next(name.matches(".*(ECB|CBC)/No.*") ? 16 * random.nextInt(8) : random.nextInt(130));
            if (!encrypting) {
                Cipher cipher = SunJce.cipher(name, ENCRYPT_MODE, SOFTWARE, parameters);
                if (gcm) {
                    cipher.updateAAD(aad);
                }
                input = cipher.doFinal(input);
            }
            if (input.length > 0 && random.nextInt(6) == 0) {
                input[input.length - 1] ^= 1;
            }
            return random.nextInt(8) == 0 ? Arrays.copyOf(input, input.length + 1) : input;
        }

        /** By one of the three forms, with room that grows until it is enough. */
        private byte[] call(byte[] input, boolean last) throws GeneralSecurityException {
            int form = random.nextInt(3);
            if (form == 0) {
                return last ? ours.doFinal(input) : ours.update(input);
            }
            int bound = ours.getOutputSize(input.length);
            ByteBuffer source = ByteBuffer.wrap(input);
            for (int room = random.nextInt(bound + 1); ; room = Math.min(bound, room + 9)) {
                byte[] output = new byte[room];
                try {
                    int count = form == 1
                            ? last
                                    ? ours.doFinal(input, 0, input.length, output)
                                    : ours.update(input, 0, input.length, output)
                            : last
                                    ? ours.doFinal(source, ByteBuffer.wrap(output))
                                    : ours.update(source, ByteBuffer.wrap(output));
                    return Arrays.copyOf(output, count);
                } catch (ShortBufferException e) {
                    assertThat(room).isLessThan(bound);
                    assertThat(output).isEqualTo(new byte[room]);
                }
            }
        }

        private byte[] next(int length) {
            byte[] bytes = new byte[length];
            random.nextBytes(bytes);
            return bytes;
        }
    }
}
