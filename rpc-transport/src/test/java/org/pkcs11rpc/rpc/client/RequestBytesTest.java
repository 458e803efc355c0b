package org.pkcs11rpc.rpc.client;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.params.provider.Arguments.arguments;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.HexFormat;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;
import org.pkcs11rpc.rpc.error.UnsupportedRequestException;
import org.pkcs11rpc.rpc.link.Link;
import org.pkcs11rpc.rpc.types.AttributeRoom;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.Done;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.MechanismType;
import org.pkcs11rpc.rpc.types.ObjectClass;
import org.pkcs11rpc.rpc.types.ObjectHandle;
import org.pkcs11rpc.rpc.types.Parameter;
import org.pkcs11rpc.rpc.types.SessionHandle;
import org.pkcs11rpc.rpc.types.SlotId;
import org.pkcs11rpc.rpc.types.Template;
import org.pkcs11rpc.rpc.types.UserType;
import org.pkcs11rpc.rpc.wire.Dialect;
import org.pkcs11rpc.rpc.wire.Encoder;

class RequestBytesTest {
    private static final Dialect CLASSIC = new Dialect(2, false, 8);
    private static final Dialect FLAGGED = new Dialect(2, true, 8);
    private static final SessionHandle SESSION = new SessionHandle(7);
    private static final ObjectHandle KEY = new ObjectHandle(9);
    private static final Bytes AB = Bytes.utf8("ab");
    private static final Bytes BLOCK = Bytes.utf8("0123456789abcdef");

    static Stream<Arguments> frames() {
        return Stream.of(
                arguments(
                        ModuleCalls.initialize(),
                        "00000042 00000001 00000005 'ayyay' 01 00000029 'PRIVATE-GNOME-KEYRING-PKCS11-PROTOCOL-V-1' 00 01 00000001 00"),
                arguments(SlotCalls.getSlotList(true, 16), "00000010 00000004 00000003 'yfu' 01 00000010"),
                arguments(
                        SessionCalls.login(SESSION, UserType.USER, null),
                        "00000021 00000012 00000004 'uuay' u:7 u:1 00 00000000"),
                arguments(
                        SignatureCalls.sign(SESSION, new byte[0], 64),
                        "0000001e 0000002b 00000005 'uayfy' u:7 01 00000000 00000040"),
                arguments(
                        SlotCalls.initToken2(new SlotId(1), AB.toArray(), "a"),
                        "0000003f 00000058 00000004 'uays' u:1 01 00000002 'ab' 00000020 'a'" + "20".repeat(31)));
    }

    @ParameterizedTest
    @MethodSource
    void frames(Request<?> request, String lengthAndBody) throws IOException {
        Encoder out = new Encoder(FLAGGED, 1);
        request.encode(out);
        assertThat(written(out)).isEqualTo(Hex.digits("00000000 00000000" + lengthAndBody));
    }

    static Stream<Arguments> mechanismsWithoutAParameter() {
        return Stream.of(
                arguments(Mechanism.of(MechanismType.ECDSA), "00001041 ffffffff", "00001041"),
                arguments(Mechanism.of(MechanismType.EDDSA), "00001057 ffffffff", "00001057 00"),
                arguments(Mechanism.CANCEL, "ffffffff", "ffffffff"));
    }

    @ParameterizedTest
    @MethodSource
    void mechanismsWithoutAParameter(Mechanism mechanism, String classic, String flagged) throws IOException {
        assertThat(written(new Encoder(CLASSIC, 1).mechanism(mechanism))).isEqualTo(Hex.digits(classic));
        assertThat(written(new Encoder(FLAGGED, 1).mechanism(mechanism))).isEqualTo(Hex.digits(flagged));
    }

    static Stream<Arguments> parameters() {
        return Stream.of(
                arguments("0000000d", new Parameter.Pss(MechanismType.SHA256, 2, 32), "u:250 u:2 u:20"),
                arguments(
                        "00000009", new Parameter.Oaep(MechanismType.SHA_1, 1, Bytes.EMPTY), "u:220 u:1 u:1 ffffffff"),
                arguments("00000009", new Parameter.Oaep(MechanismType.SHA256, 2, AB), "u:250 u:2 u:1 00000002 'ab'"),
                arguments("00001050", new Parameter.Ecdh(AB), "u:1 ffffffff 00000002 'ab'"),
                arguments("00001087", new Parameter.Gcm(AB, Bytes.EMPTY, 128), "00000002 'ab' u:10 ffffffff u:80"),
                arguments("00001086", new Parameter.Ctr(32, BLOCK), "u:20 00000010 '0123456789abcdef'"),
                arguments("00001082", new Parameter.Flat(BLOCK), "00000010 '0123456789abcdef'"),
                arguments("00000133", new Parameter.Flat(Bytes.utf8("01234567")), "00000008 '01234567'"),
                arguments("00000021", new Parameter.Flat(AB), "00000002 'ab'"),
                arguments("81234567", new Parameter.Flat(AB), "00000002 'ab'"),
                arguments("00000252", new Parameter.Ulong(20), "u:14"),
                arguments(
                        "80010024",
                        new Parameter.Kyber(0, false, 3, true, AB, Bytes.EMPTY, KEY),
                        "u:0 u:2 u:3 01 00000002 'ab' ffffffff u:9"),
                arguments("80070001", new Parameter.Btc(3, 5, AB, 1), "u:3 u:5 00000002 'ab' u:1"));
    }

    @ParameterizedTest
    @MethodSource
    void parameters(String type, Parameter parameter, String layout) throws IOException {
        Mechanism mechanism = new Mechanism(new MechanismType(Long.parseLong(type, 16)), parameter);
        assertThat(written(new Encoder(CLASSIC, 1).mechanism(mechanism))).isEqualTo(Hex.digits(type + layout));
        assertThat(written(new Encoder(FLAGGED, 1).mechanism(mechanism))).isEqualTo(Hex.digits(type + "01" + layout));
    }

    static Stream<Arguments> attributes() {
        Template none = Template.EMPTY;
        return Stream.of(
                arguments(none.with(AttributeType.TOKEN, true), 8, "00000001 01 00000001 01"),
                arguments(none.with(AttributeType.DESTROYABLE, true), 8, "00000172 01 00000001 00000001 01"),
                arguments(none.with(AttributeType.CLASS, 3L), 8, "00000000 01 00000008 u:3"),
                arguments(none.with(AttributeType.CLASS, 3L), 4, "00000000 01 00000004 u:3"),
                arguments(none.with(AttributeType.LABEL, AB), 8, "00000003 01 00000002 00000002 'ab'"),
                arguments(none.with(AttributeType.END_DATE, Bytes.EMPTY), 8, "00000111 01 00000000 00000000"),
                arguments(none.with(AttributeType.ALLOWED_MECHANISMS, List.of()), 8, "40000600 01 00000000 00000000"),
                arguments(
                        none.with(AttributeType.ALLOWED_MECHANISMS, List.of(MechanismType.ECDSA)),
                        8,
                        "40000600 01 00000008 00000001 u:1041"),
                arguments(
                        none.with(AttributeType.WRAP_TEMPLATE, none.with(AttributeType.TOKEN, false)),
                        8,
                        "40000211 01 00000018 00000001 00000001 01 00000001 00"));
    }

    @ParameterizedTest
    @MethodSource
    void attributes(Template one, int ulongBytes, String attribute) throws IOException {
        assertThat(written(new Encoder(new Dialect(2, true, ulongBytes), 1).template(one)))
                .isEqualTo(Hex.digits("00000001" + attribute));
    }

    @Test
    void roomsNestOnlyWhereATemplateHasRoom() throws IOException {
        List<AttributeRoom> rooms = List.of(
                AttributeRoom.of(AttributeType.WRAP_TEMPLATE, 99),
                new AttributeRoom(AttributeType.UNWRAP_TEMPLATE, 0, List.of(AttributeRoom.of(AttributeType.ID, 5))));
        assertThat(written(new Encoder(FLAGGED, 1).rooms(rooms)))
                .isEqualTo(Hex.digits("00000002 40000211 00000000 40000212 00000018 00000001 00000102 00000005"));
    }

    static Stream<Arguments> refusals() {
        Template nested = Template.of(ObjectClass.DATA);
        for (int depth = 1; depth <= 8; depth++) {
            nested = Template.EMPTY.with(AttributeType.WRAP_TEMPLATE, nested);
        }
        return Stream.of(
                arguments(ObjectCalls.createObject(SESSION, nested), "limit of 8"),
                arguments(
                        ObjectCalls.createObject(SESSION, Template.EMPTY.with(AttributeType.END_DATE, AB)), "YYYYMMDD"),
                arguments(init(Mechanism.of(MechanismType.AES_CBC, new byte[15])), "IV16"),
                arguments(init(Mechanism.of(MechanismType.AES_GCM, new byte[48])), "GCM"),
                arguments(init(Mechanism.of(MechanismType.ECDSA, new byte[1])), "NONE"),
                arguments(init(Mechanism.of(MechanismType.EDDSA, new byte[24])), "pointers"),
                arguments(init(Mechanism.of(new MechanismType(1L << 32))), "32 bits"),
                arguments(MessageCalls.encryptInit(SESSION, Mechanism.of(MechanismType.AES_GCM), KEY), "pointers"),
                arguments(KeyCalls.generateRandom(SESSION, -1), "64 MiB"),
                arguments(ObjectCalls.findObjects(SESSION, 9_000_000), "64 MiB"));
    }

    @ParameterizedTest
    @MethodSource
    void refusals(Request<?> request, String reason) {
        assertThatThrownBy(() -> request.encode(new Encoder(FLAGGED, 1)))
                .isInstanceOf(UnsupportedRequestException.class)
                .hasMessageContaining(reason);
    }

    @Test
    void anOversizedRequestIsRefusedBeforeItIsCopied() {
        Request<Done> request = DigestCalls.digestUpdate(SESSION, new byte[Link.MAX_FRAME_BYTES]);
        assertThatThrownBy(() -> request.encode(new Encoder(FLAGGED, 1)))
                .isInstanceOf(UnsupportedRequestException.class)
                .hasMessageContaining("Send the data in parts");
    }

    private static Request<Done> init(Mechanism mechanism) {
        return SignatureCalls.signInit(SESSION, mechanism, KEY);
    }

    private static String written(Encoder out) {
        ByteBuffer frames = out.frames();
        byte[] bytes = new byte[frames.remaining()];
        frames.get(bytes);
        return HexFormat.of().formatHex(bytes);
    }
}
