package org.pkcs11rpc.rpc.client;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.stream.Stream;
import org.pkcs11rpc.rpc.error.ConnectionException;
import org.pkcs11rpc.rpc.link.FrameReader;

/** A stream must give the same frames, and end in the same state, however it is cut into reads. */
public final class FrameFuzzer {
    private FrameFuzzer() {}

    static List<byte[]> seeds() {
        return Stream.of(
                        "00000011 00000000 00000008 00000001 00000000",
                        "00000010 00000003 00000002 'opt' 'ab' 00000011 00000000 00000000 00000012 00000001 00000000 'o'",
                        "00000010 00000000 04000000 'the largest frame, cut short'")
                .map(Hex::bytes)
                .toList();
    }

    public static void fuzzerInitialize(String[] corpus) throws IOException {
        write(seeds(), Path.of(corpus[0]));
    }

    static void write(List<byte[]> seeds, Path corpus) throws IOException {
        for (int i = 0; i < seeds.size(); i++) {
            Files.write(corpus.resolve("seed-" + i), seeds.get(i));
        }
    }

    public static void fuzzerTestOneInput(byte[] stream) {
        assertThat(events(stream, 1 + stream.length % 17)).isEqualTo(events(stream, stream.length));
    }

    /** Each frame as its code and body, and then how the stream ended. */
    static List<String> events(byte[] stream, int bytesEachRead) {
        List<String> events = new ArrayList<>();
        FrameReader reader = new FrameReader();
        try {
            for (int at = 0; at < stream.length; at += bytesEachRead) {
                reader.feed(
                        ByteBuffer.wrap(stream, at, Math.min(bytesEachRead, stream.length - at)),
                        (code, body) -> events.add(code + ":" + HexFormat.of().formatHex(body)));
            }
            events.add(reader.isMidFrame() ? "cut" : "end");
        } catch (ConnectionException oversized) {
            events.add(oversized.reason().name());
        }
        return events;
    }
}
