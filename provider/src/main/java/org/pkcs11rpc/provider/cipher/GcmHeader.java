package org.pkcs11rpc.provider.cipher;

import java.io.IOException;
import java.nio.ByteBuffer;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.MechanismType;
import org.pkcs11rpc.rpc.types.Parameter;

/** Gathers the additional data of one message, which PKCS#11 takes as a parameter, before the first byte of input. */
final class GcmHeader {
    private final Parameter.Gcm parameter;
    private final Buffer aad = new Buffer();
    private boolean complete;

    GcmHeader(Parameter.Gcm parameter) {
        this.parameter = parameter;
    }

    int tagBytes() {
        return (int) parameter.tagBits() / 8;
    }

    void add(ByteBuffer more) throws IOException {
        if (complete) {
            throw new IllegalStateException("Additional authenticated data must come before the first update");
        }
        aad.add(more);
    }

    void complete() {
        complete = true;
    }

    Mechanism mechanism() throws IOException {
        Bytes all = Bytes.of(aad.join(ByteBuffer.allocate(0)));
        return new Mechanism(MechanismType.AES_GCM, new Parameter.Gcm(parameter.iv(), all, parameter.tagBits()));
    }
}
