package org.pkcs11rpc.keystore.key;

import java.io.IOException;
import java.security.PublicKey;
import org.pkcs11rpc.keystore.material.KeyShape;
import org.pkcs11rpc.keystore.objects.Operation;
import org.pkcs11rpc.keystore.objects.SignatureCheck;
import org.pkcs11rpc.keystore.token.Session;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.SessionHandle;

/** A signature, an encryption or a decryption whose input goes in one request. */
record SinglePartOperation(
        KeyRunner runner,
        Operation operation,
        Mechanism mechanism,
        @SuppressWarnings("ArrayRecordComponent") byte[] input,
        int room)
        implements KeyJob<byte[]> {
    @Override
    public byte[] run(Session session, CheckedHandle key) throws IOException {
        SessionHandle in = session.handle();
        return runner.start(key, in, handle -> operation.init(in, mechanism, handle), operation.whole(in, input, room));
    }

    @Override
    public boolean isVerifiable() {
        return operation == Operation.SIGN && SignatureCheck.covers(mechanism.type());
    }

    @Override
    public SignatureCheck.Verdict judge(byte[] signature, PublicKey key, KeyShape shape) {
        return SignatureCheck.judge(key, shape, mechanism.type(), input, signature);
    }
}
