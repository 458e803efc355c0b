package org.pkcs11rpc.rpc.client;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.rpc.types.Call;
import org.pkcs11rpc.rpc.types.Done;
import org.pkcs11rpc.rpc.types.MechanismInfo;
import org.pkcs11rpc.rpc.types.MechanismType;
import org.pkcs11rpc.rpc.types.SessionHandle;
import org.pkcs11rpc.rpc.types.SlotId;
import org.pkcs11rpc.rpc.types.SlotInfo;
import org.pkcs11rpc.rpc.types.TokenInfo;
import org.pkcs11rpc.rpc.wire.Decoder;

/** The calls on slots and tokens. A null PIN asks for the token's PIN pad. */
@SuppressWarnings("exports") // JSpecify is for tools, so users need not have it.
public final class SlotCalls {
    private static final int LABEL_BYTES = 32;
    private static final long CKF_DONT_BLOCK = 1;

    private SlotCalls() {}

    public static Request<List<SlotId>> getSlotList(boolean tokenPresent, int room) {
        return new Request<>(
                Call.GET_SLOT_LIST,
                out -> out.flag(tokenPresent).roomForNumbers(room),
                in -> in.list(room, SlotId::new));
    }

    public static Request<SlotInfo> getSlotInfo(SlotId slot) {
        return new Request<>(
                Call.GET_SLOT_INFO,
                out -> out.u64(slot.value()),
                in -> new SlotInfo(in.text(), in.text(), in.u64(), in.version(), in.version()));
    }

    public static Request<TokenInfo> getTokenInfo(SlotId slot) {
        return new Request<>(Call.GET_TOKEN_INFO, out -> out.u64(slot.value()), SlotCalls::readTokenInfo);
    }

    private static TokenInfo readTokenInfo(Decoder in) throws IOException {
        return new TokenInfo(
                in.text(),
                in.text(),
                in.text(),
                in.text(),
                in.u64(),
                in.u64(),
                in.u64(),
                in.u64(),
                in.u64(),
                in.u64(),
                in.u64(),
                in.u64(),
                in.u64(),
                in.u64(),
                in.u64(),
                in.version(),
                in.version(),
                in.text());
    }

    public static Request<List<MechanismType>> getMechanismList(SlotId slot, int room) {
        return new Request<>(
                Call.GET_MECHANISM_LIST,
                out -> out.u64(slot.value()).roomForNumbers(room),
                in -> in.list(room, MechanismType::new));
    }

    public static Request<MechanismInfo> getMechanismInfo(SlotId slot, MechanismType type) {
        return new Request<>(
                Call.GET_MECHANISM_INFO,
                out -> out.u64(slot.value()).u64(type.code()),
                in -> new MechanismInfo(in.u64(), in.u64(), in.u64()));
    }

    /** Erases and labels a token, on any server. */
    public static Request<Done> initToken(SlotId slot, byte @Nullable [] soPin, String label) {
        return initToken(Call.INIT_TOKEN, slot, soPin, label);
    }

    /** The same as {@link #initToken}, by the call that protocol version 1 added. */
    public static Request<Done> initToken2(SlotId slot, byte @Nullable [] soPin, String label) {
        return initToken(Call.INIT_TOKEN_2, slot, soPin, label);
    }

    /** Pads the label for both calls, since the module reads 32 bytes however few the server allocated. */
    private static Request<Done> initToken(Call call, SlotId slot, byte @Nullable [] soPin, String label) {
        byte[] text = label.getBytes(UTF_8);
        if (text.length > LABEL_BYTES) {
            throw new IllegalArgumentException(
                    "The label has " + text.length + " bytes; a token's label holds at most " + LABEL_BYTES);
        }
        byte[] field = (label + " ".repeat(LABEL_BYTES - text.length)).getBytes(UTF_8);
        return Request.done(call, out -> out.u64(slot.value()).array(soPin).blob(field));
    }

    public static Request<Done> initPin(SessionHandle session, byte @Nullable [] pin) {
        return Request.feed(Call.INIT_PIN, session, pin);
    }

    public static Request<Done> setPin(SessionHandle session, byte @Nullable [] oldPin, byte @Nullable [] newPin) {
        return Request.done(
                Call.SET_PIN, out -> out.session(session).array(oldPin).array(newPin));
    }

    /** A blocking wait holds up every other call on its connection. */
    public static Request<SlotId> waitForSlotEvent(boolean block) {
        return new Request<>(
                Call.WAIT_FOR_SLOT_EVENT, out -> out.u64(block ? 0 : CKF_DONT_BLOCK), in -> new SlotId(in.u64()));
    }
}
