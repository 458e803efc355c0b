package org.pkcs11rpc.rpc.types;

import java.util.List;

/**
 * The result of {@code C_GetAttributeValue}. An attribute that is in neither {@code values} nor {@code sized} is
 * sensitive, absent, or too long for its room. {@code code} names only one of these causes. To find out whether an
 * attribute was too long, ask for its size.
 *
 * @param sized attributes for which only the size came back, each with the room needed to read it. A template attribute
 *     takes three calls: for its count, for its members' sizes, and for their values.
 */
public record AttributeValues(Template values, List<AttributeRoom> sized, ReturnCode code) {
    public AttributeValues {
        sized = List.copyOf(sized);
    }
}
