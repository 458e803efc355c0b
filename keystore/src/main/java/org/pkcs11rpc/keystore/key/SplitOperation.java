package org.pkcs11rpc.keystore.key;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.pkcs11rpc.keystore.keytype.KeyType;
import org.pkcs11rpc.keystore.objects.KeyOperation;
import org.pkcs11rpc.keystore.token.JobContext;
import org.pkcs11rpc.rpc.client.Request;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.MechanismType;
import org.pkcs11rpc.rpc.types.SessionHandle;

/**
 * A MAC, an encryption or a decryption whose input is too long for one call. All parts go in one batch, so it can be
 * retried. There is no output unless the final call succeeds, which is where GCM verifies its tag.
 */
record SplitOperation(
        KeyType keyType,
        KeyOperation operation,
        Mechanism mechanism,
        @SuppressWarnings("ArrayRecordComponent") byte[] input,
        int partBytes)
        implements KeyJob<byte[]> {
    @Override
    public byte[] run(JobContext context, CheckedHandle key) throws IOException {
        SessionHandle in = context.session();
        List<byte[]> parts = new ArrayList<>();
        List<Request<?>> requests = new ArrayList<>();
        // In GCM decryption a token may hold back output, and SoftHSM wants room for all of it at each call.
        boolean holdsBack =
                operation == KeyOperation.DECRYPT && mechanism.type().equals(MechanismType.AES_GCM);
        for (int at = 0; at < input.length; at += partBytes) {
            int end = Math.min(at + partBytes, input.length);
            byte[] part = Arrays.copyOfRange(input, at, end);
            parts.add(part);
            requests.add(operation.part(in, part, keyType.outputRoom(holdsBack ? end : part.length)));
        }
        requests.add(operation.end(in, keyType.outputRoom(operation == KeyOperation.SIGN ? 0 : input.length)));
        try {
            return joinAndWipe(key.runAll(handle -> operation.init(in, mechanism, handle), requests));
        } finally {
            wipe(parts);
        }
    }

    private static byte[] joinAndWipe(List<byte[]> outputs) {
        ByteBuffer joined = ByteBuffer.allocate(
                outputs.stream().mapToInt(output -> output.length).sum());
        outputs.forEach(joined::put);
        wipe(outputs);
        return joined.array();
    }

    private static void wipe(List<byte[]> arrays) {
        arrays.forEach(array -> Arrays.fill(array, (byte) 0));
    }
}
