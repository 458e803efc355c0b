package org.pkcs11rpc.rpc.types;

/** A {@code CK_MECHANISM}: a type with its parameter. */
public record Mechanism(MechanismType type, Parameter parameter) {
    /** The null mechanism. Passing it to a {@code C_*Init} call cancels the operation, if the module allows that. */
    public static final Mechanism CANCEL = of(new MechanismType(0xffff_ffffL));

    /** A mechanism that takes no parameter. */
    public static Mechanism of(MechanismType type) {
        return new Mechanism(type, new Parameter.None());
    }

    /** A mechanism whose parameter is a byte string, such as an IV. */
    public static Mechanism of(MechanismType type, byte[] parameter) {
        return new Mechanism(type, new Parameter.Flat(Bytes.of(parameter)));
    }

    @Override
    public String toString() {
        return type.toString();
    }
}
