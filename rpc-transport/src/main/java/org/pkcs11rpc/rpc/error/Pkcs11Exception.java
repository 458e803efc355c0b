package org.pkcs11rpc.rpc.error;

import java.io.IOException;
import org.pkcs11rpc.rpc.types.Call;
import org.pkcs11rpc.rpc.types.ReturnCode;

/** The module answered a call with an error code. The connection is unharmed. */
public sealed class Pkcs11Exception extends IOException permits BufferTooSmallException {
    private static final long serialVersionUID = 1L;

    private final Call call;
    private final long value;

    public Pkcs11Exception(Call call, long value) {
        super(call + " failed with " + ReturnCode.nameOf(value));
        this.call = call;
        this.value = value;
    }

    public Call call() {
        return call;
    }

    public ReturnCode code() {
        return ReturnCode.of(value);
    }

    /** The code as a number, which tells vendors' codes apart. */
    public long value() {
        return value;
    }
}
