package org.pkcs11rpc.e2e.wire;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.rpc.client.DigestCalls;
import org.pkcs11rpc.rpc.client.ObjectCalls;
import org.pkcs11rpc.rpc.client.SlotCalls;
import org.pkcs11rpc.rpc.error.BufferTooSmallException;
import org.pkcs11rpc.rpc.error.UnsupportedRequestException;
import org.pkcs11rpc.rpc.types.AttributeRoom;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.AttributeValues;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.MechanismType;
import org.pkcs11rpc.rpc.types.ObjectClass;
import org.pkcs11rpc.rpc.types.ObjectHandle;
import org.pkcs11rpc.rpc.types.ReturnCode;
import org.pkcs11rpc.rpc.types.Template;

class AttributesTest {
    private static final Template MEMBERS = Template.of(ObjectClass.SECRET_KEY)
            .with(AttributeType.SENSITIVE, true)
            .with(AttributeType.LABEL, Bytes.utf8("unwrapped"));

    @ParameterizedTest
    @MethodSource(TokenSession.GENERATIONS)
    void everyFlatKindComesBackAsWritten(Generation generation) throws IOException {
        Template written = TokenSession.aesKey()
                .with(AttributeType.PRIVATE, false) // SoftHSM2 2.6 garbles the dates of private objects.
                .with(AttributeType.LABEL, Bytes.utf8("clé"))
                .with(AttributeType.ID, Bytes.EMPTY)
                .with(AttributeType.DESTROYABLE, false)
                .with(AttributeType.START_DATE, Bytes.utf8("20240229"))
                .with(AttributeType.END_DATE, Bytes.EMPTY)
                .with(AttributeType.ALLOWED_MECHANISMS, List.of(MechanismType.AES_CBC, MechanismType.AES_GCM));
        try (TokenSession token = TokenSession.on(generation)) {
            ObjectHandle key = token.create(written);
            AttributeValues answer = token.ask(
                    key, written.types().stream().map(AttributeRoom::of).toArray(AttributeRoom[]::new));
            assertThat(answer).isEqualTo(new AttributeValues(written, List.of(), ReturnCode.OK));
            for (AttributeType<?> type : written.types()) {
                assertThat((Object) token.read(key, type))
                        .as("%s by its size", type)
                        .isEqualTo(written.get(type).orElseThrow());
            }
        }
    }

    @ParameterizedTest
    @MethodSource(TokenSession.GENERATIONS)
    void unsetDatesAndMechanismListsAreEmpty(Generation generation) throws IOException {
        Template empty = Template.EMPTY
                .with(AttributeType.START_DATE, Bytes.EMPTY)
                .with(AttributeType.ALLOWED_MECHANISMS, List.of());
        try (TokenSession token = TokenSession.on(generation)) {
            ObjectHandle key = token.find(ObjectClass.PRIVATE_KEY, "rsa");
            assertThat(token.ask(
                                    key,
                                    AttributeRoom.of(AttributeType.START_DATE),
                                    AttributeRoom.of(AttributeType.ALLOWED_MECHANISMS))
                            .values())
                    .isEqualTo(empty);
            assertThat(token.read(key, AttributeType.START_DATE)).isEqualTo(Bytes.EMPTY);
            assertThat(token.read(key, AttributeType.ALLOWED_MECHANISMS)).isEmpty();
            assertThat(token.code(ObjectCalls.createObject(
                            token.handle, TokenSession.aesKey().with(empty))))
                    .as("the module's view of an empty list")
                    .isEqualTo(ReturnCode.ATTRIBUTE_VALUE_INVALID);
        }
    }

    @ParameterizedTest
    @MethodSource(TokenSession.GENERATIONS)
    void sensitiveAbsentAndOverlongValuesLeaveTheOthersReadable(Generation generation) throws IOException {
        try (TokenSession token = TokenSession.on(generation)) {
            ObjectHandle key = token.find(ObjectClass.PRIVATE_KEY, "rsa");
            AttributeValues answer = token.ask(
                    key,
                    AttributeRoom.of(AttributeType.PRIVATE_EXPONENT),
                    AttributeRoom.of(AttributeType.other(0x8000_1234L)),
                    AttributeRoom.of(AttributeType.MODULUS, 8),
                    AttributeRoom.sizeOf(AttributeType.PUBLIC_EXPONENT),
                    AttributeRoom.of(AttributeType.SIGN));
            assertThat(answer.values()).isEqualTo(Template.EMPTY.with(AttributeType.SIGN, true));
            assertThat(answer.sized()).containsExactly(AttributeRoom.of(AttributeType.PUBLIC_EXPONENT, 3));
            assertThat(answer.code()).isEqualTo(ReturnCode.ATTRIBUTE_SENSITIVE);
        }
    }

    @ParameterizedTest
    @MethodSource(TokenSession.GENERATIONS)
    void nestedTemplatesComeBackOrAreRefused(Generation generation) throws IOException {
        Template key = TokenSession.aesKey().with(AttributeType.UNWRAP_TEMPLATE, MEMBERS);
        try (TokenSession token = TokenSession.on(generation)) {
            if (generation.protocolVersion() == 0) {
                assertThatThrownBy(() -> token.create(key))
                        .isInstanceOf(UnsupportedRequestException.class)
                        .hasMessageContaining("CKA_UNWRAP_TEMPLATE needs p11-kit 0.25");
            } else {
                ObjectHandle created = token.create(key);
                assertThat(token.read(created, AttributeType.UNWRAP_TEMPLATE)).isEqualTo(MEMBERS);
                assertThat(token.read(created, AttributeType.WRAP_TEMPLATE)).isEqualTo(Template.EMPTY);
            }
        }
    }

    @ParameterizedTest
    @MethodSource(TokenSession.GENERATIONS)
    void tooLittleRoomTellsTheSizeAndKeepsTheOperation(Generation generation) throws Exception {
        try (TokenSession token = TokenSession.on(generation)) {
            byte[] data = {};
            token.call(DigestCalls.digestInit(token.handle, Mechanism.of(MechanismType.SHA256)));
            for (int room : List.of(0, 31)) {
                assertThatThrownBy(() -> token.call(DigestCalls.digest(token.handle, data, room)))
                        .isInstanceOfSatisfying(
                                BufferTooSmallException.class,
                                e -> assertThat(e.needed()).isEqualTo(32));
            }
            assertThat(token.call(DigestCalls.digest(token.handle, data, 32))).isEqualTo(Referee.sha256(data));
            assertThatThrownBy(() -> token.call(SlotCalls.getSlotList(true, 1)))
                    .isInstanceOfSatisfying(
                            BufferTooSmallException.class,
                            e -> assertThat(e.needed()).isEqualTo(2));
        }
    }
}
