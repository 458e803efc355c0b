package org.pkcs11rpc.rpc.client;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static java.nio.charset.StandardCharsets.UTF_8;

import org.pkcs11rpc.rpc.types.Call;
import org.pkcs11rpc.rpc.types.Done;
import org.pkcs11rpc.rpc.types.LibraryInfo;

/** The general-purpose calls. */
public final class ModuleCalls {
    private static final byte[] HANDSHAKE = "PRIVATE-GNOME-KEYRING-PKCS11-PROTOCOL-V-1".getBytes(US_ASCII);

    private ModuleCalls() {}

    public static Request<Done> initialize() {
        return initialize(false, "");
    }

    /** Passes a string in {@code CK_C_INITIALIZE_ARGS.pReserved}, where modules such as NSS take their configuration. */
    public static Request<Done> initialize(String reserved) {
        return initialize(true, reserved);
    }

    private static Request<Done> initialize(boolean present, String reserved) {
        return Request.done(
                Call.INITIALIZE, out -> out.array(HANDSHAKE).flag(present).array((reserved + '\0').getBytes(UTF_8)));
    }

    /** {@code C_Finalize}. */
    public static Request<Done> finish() {
        return Request.done(Call.FINALIZE, out -> {});
    }

    public static Request<LibraryInfo> getInfo() {
        return new Request<>(
                Call.GET_INFO,
                out -> {},
                in -> new LibraryInfo(in.version(), in.text(), in.u64(), in.text(), in.version()));
    }
}
