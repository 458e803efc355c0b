package org.pkcs11rpc.provider.cipher;

import java.io.IOException;
import java.nio.ByteBuffer;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.MechanismType;
import org.pkcs11rpc.rpc.types.Parameter;

/** Collects the AAD of one message. PKCS#11 takes it as a mechanism parameter, so it must precede all input. */
final class GcmParameters {
    private final Parameter.Gcm parameter;
    private final ByteQueue aad = new ByteQueue();
    private boolean aadEnded;

    GcmParameters(Parameter.Gcm parameter) {
        this.parameter = parameter;
    }

    int tagBytes() {
        return (int) parameter.tagBits() / 8;
    }

    void addAad(ByteBuffer more) throws IOException {
        if (aadEnded) {
            throw new IllegalStateException("Additional authenticated data must come before the first update");
        }
        aad.add(more);
    }

    void endAad() {
        aadEnded = true;
    }

    Mechanism mechanism() throws IOException {
        Bytes all = Bytes.of(aad.join(ByteBuffer.allocate(0)));
        return new Mechanism(MechanismType.AES_GCM, new Parameter.Gcm(parameter.iv(), all, parameter.tagBits()));
    }
}
