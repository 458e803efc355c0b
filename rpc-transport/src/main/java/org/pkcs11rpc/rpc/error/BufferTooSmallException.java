package org.pkcs11rpc.rpc.error;

import org.pkcs11rpc.rpc.types.Call;

/** A call was given too little room for its output. The operation stays active, so the call can be repeated. */
public final class BufferTooSmallException extends Pkcs11Exception {
    private static final long serialVersionUID = 1L;
    private static final long CKR_BUFFER_TOO_SMALL = 0x150;

    private final int needed;

    public BufferTooSmallException(Call call, int needed) {
        super(call, CKR_BUFFER_TOO_SMALL);
        this.needed = needed;
    }

    /** The room that the module asks for, in bytes or elements. */
    public int needed() {
        return needed;
    }

    @Override
    public String getMessage() {
        return super.getMessage() + ". Call again with room for " + needed + ".";
    }
}
