package org.pkcs11rpc.rpc.client;

import static java.util.Objects.requireNonNull;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.pkcs11rpc.rpc.error.ConnectionException;
import org.pkcs11rpc.rpc.error.Pkcs11Exception;

/** The first byte picks a request, and the rest is the body of its reply. */
public final class ReplyFuzzer {
    private ReplyFuzzer() {}

    static List<byte[]> seeds() {
        List<byte[]> seeds = new ArrayList<>(List.of(Hex.bytes("00 00000000 00000001 'u' u:5")));
        for (int i = 0; i < SampleReply.ALL.size(); i++) {
            byte[] body = SampleReply.ALL.get(i).body();
            seeds.add(
                    ByteBuffer.allocate(1 + body.length).put((byte) i).put(body).array());
        }
        return seeds;
    }

    public static void fuzzerInitialize(String[] corpus) throws IOException {
        FrameFuzzer.write(seeds(), Path.of(corpus[0]));
    }

    public static void fuzzerTestOneInput(byte[] input) throws IOException {
        if (input.length == 0) {
            return;
        }
        Request<?> request = SampleReply.ALL
                .get(Byte.toUnsignedInt(input[0]) % SampleReply.ALL.size())
                .request();
        try {
            requireNonNull(request.decode(SampleReply.DIALECT, Arrays.copyOfRange(input, 1, input.length)));
        } catch (Pkcs11Exception refusal) {
            assertThat(refusal.value()).isNotZero();
        } catch (ConnectionException malformed) {
            assertThat(malformed.reason()).isEqualTo(ConnectionException.Reason.PROTOCOL);
        }
    }
}
