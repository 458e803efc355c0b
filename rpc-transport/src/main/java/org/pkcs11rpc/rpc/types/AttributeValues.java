package org.pkcs11rpc.rpc.types;

import java.util.List;

/**
 * The answer of {@code C_GetAttributeValue}. An attribute that is in neither part is sensitive, absent or too long for its
 * room; {@code code} names just one of these causes, and only a question for its size tells the last from the others.
 *
 * @param sized attributes whose size alone was learnt, with the room to ask again. A template attribute needs three
 *     rounds: for its count, for its members' sizes, and for their values.
 */
public record AttributeValues(Template values, List<AttributeRoom> sized, ReturnCode code) {
    public AttributeValues {
        sized = List.copyOf(sized);
    }
}
