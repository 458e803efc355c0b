package org.pkcs11rpc.benchmarks;

import java.io.IOException;
import java.security.GeneralSecurityException;
import java.security.Key;
import java.security.KeyStore;
import java.security.Provider;
import java.security.ProviderException;
import java.security.Security;
import java.util.Objects;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import java.util.zip.CRC32C;
import javax.crypto.Cipher;
import javax.crypto.Mac;
import javax.crypto.spec.SecretKeySpec;
import org.pkcs11rpc.fixture.StandardToken;

/** Measures long messages over a slow link. Each result is checked against the JDK's. */
public final class StreamRounds {
    static final Route ROUTE = Route.PLUS_20_MS;

    private static final int PIECE_BYTES = 1 << 20;
    private static final int PIECES = 64;

    private enum Message {
        HMAC("HMAC 64 MiB stream", "HmacSHA256"),
        GCM("AES-GCM 64 MiB stream", Operations.GCM),
        CBC("AES-CBC 64 MiB stream", Operations.CBC),
        CBC_WHOLE("AES-CBC 64 MiB in one call", Operations.CBC);

        private final String row;
        private final String algorithm;

        Message(String title, String algorithm) {
            this.row = title + ROUTE.suffix;
            this.algorithm = algorithm;
        }
    }

    private StreamRounds() {}

    static Stream<String> rows() {
        return Stream.of(Message.values()).map(message -> message.row);
    }

    public static void main(String[] arguments) throws IOException, GeneralSecurityException {
        for (Message message : Message.values()) {
            if (Pattern.compile(arguments[0]).matcher(message.row).find()) {
                measure(message);
            }
        }
    }

    private static void measure(Message message) throws IOException, GeneralSecurityException {
        boolean isMac = message == Message.HMAC;
        Key twin =
                new SecretKeySpec(isMac ? StandardToken.hmacKey() : StandardToken.aesKey(), isMac ? "Generic" : "AES");
        long expected = process(message, Security.getProvider("SunJCE"), twin);
        Row times = new Row(message.row, Row.Unit.MILLISECONDS);
        for (int round = 0; round < Plan.FEW_ROUNDS; round++) {
            for (Contender contender : Row.inTurn(Plan.REMOTE_PROVIDERS, round)) {
                KeyStore store = ProviderBenchmark.storeOf(contender);
                Key key = store.getKey(isMac ? "hmac" : "aes", null);
                long start = System.nanoTime();
                try {
                    Operations.require(process(message, store.getProvider(), key) == expected, message.row);
                    times.add(contender, (System.nanoTime() - start) / 1e6);
                } catch (GeneralSecurityException | ProviderException e) {
                    if (contender == Contender.OURS) {
                        throw e;
                    }
                    times.excludeAsFailed(contender, e);
                }
            }
        }
        times.print();
    }

    /** Returns a checksum of the output. */
    private static long process(Message message, Provider provider, Key key) throws GeneralSecurityException {
        int pieces = message == Message.CBC_WHOLE ? 1 : PIECES;
        byte[] piece = new byte[PIECES / pieces * PIECE_BYTES];
        CRC32C output = new CRC32C();
        if (message == Message.HMAC) {
            Mac mac = Mac.getInstance(message.algorithm, provider);
            mac.init(key);
            for (int i = 0; i < pieces; i++) {
                piece[0] = (byte) i; // So that the order counts.
                mac.update(piece);
            }
            output.update(mac.doFinal());
        } else {
            Cipher cipher = Operations.encryptor(provider, message.algorithm, key, 1);
            for (int i = 1; i < pieces; i++) {
                piece[0] = (byte) i;
                output.update(Objects.requireNonNullElse(cipher.update(piece), new byte[0]));
            }
            output.update(cipher.doFinal(piece));
        }
        return output.getValue();
    }
}
