/** The service table, and the rules by which the JCA may choose from it. */
@NullMarked
package org.pkcs11rpc.provider.table;

import org.jspecify.annotations.NullMarked;
